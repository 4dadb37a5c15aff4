"""The posterior of zero, one and two azimuthally anisotropic layers, given the velocities."""
