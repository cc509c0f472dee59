"""Predicts the path that the autopilot flies by itself, from its mission and parameters.

`itinerary` says where it is going, `wing` and `rotor` say how each firmware gets there, `fit` writes that flight as a
trajectory for one radio frame, and `predictor` joins them and measures how wrong they have lately been.
"""
