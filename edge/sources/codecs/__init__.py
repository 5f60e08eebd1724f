"""All that depends on what is inside a packet: headers, keyframes, the decoder and the encoder."""
