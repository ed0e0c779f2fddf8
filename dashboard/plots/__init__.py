"""Results in, pictures out: HoloViews objects, and SVG where a picture must follow a slider at once."""
