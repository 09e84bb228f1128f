"""The boundary element model (BEM): its surfaces, their checks, its solution and the lead field."""
