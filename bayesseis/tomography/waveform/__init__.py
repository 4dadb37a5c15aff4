"""`bayesseis tomo waveform`: partitioned waveform inversion (van der Lee and Nolet 1997)."""
