"""Named locations and regions on the cortex: targets, masks and labels."""
