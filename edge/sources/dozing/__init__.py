"""While nothing happens, decodes only keyframes, and watches the sizes of the packets between them."""
