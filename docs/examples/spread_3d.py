"""Draw the spread of a simulated response in PyVista, and add to the scene."""

import srcmodel
from srcmodel import Patch

centres = ["M1", "SMA", "mPFC", "AG", (38, -20, 58), (44, -62, 36)]
patches = [
    Patch(centre, 0.008 + 0.015 * k, 30 - 4 * k, radius=16, moment=100e-9) for k, centre in enumerate(centres)
]
result = srcmodel.analyze(srcmodel.simulate(patches, noise=3e-6), target="M1")

plotter = result.plot_brain("distance", views=["left-lateral", "top", "right-lateral"], off_screen=True)
plotter.add_text(
    f"ReSc {result.scattering:,.0f} mm, reach {result.reach:.0f} mm",
    position="lower_left",
    font_size=9,
    color="black",
)
plotter.screenshot("spread.png")
