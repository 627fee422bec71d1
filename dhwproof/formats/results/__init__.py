"""Tables and pictures of amplitudes or intensities: other codes' and dhwproof's own."""
