"""Receiver functions from teleseismic P."""
