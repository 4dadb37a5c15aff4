"""Readers and writers: a folder for each kind of data, and in it a module for each format."""
