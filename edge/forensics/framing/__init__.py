"""Where the camera's view lies in a copy: turned, mirrored, cropped, or set between bars."""
