"""Which tiles of a data set some villages need."""
