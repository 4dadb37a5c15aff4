"""Regularised least squares, and tests of what it resolves. A problem is only its equations."""
