"""What the derived bounds share beyond `dhwproof.derive`: the notation of the paper."""
