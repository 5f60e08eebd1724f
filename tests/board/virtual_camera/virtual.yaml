"Virtual0":
  supported_formats:
    - {width: 320, height: 180, frame_rates: [5]}
  test_pattern: "bars"
  location: "CameraLocationFront"
  model: "virtual"
