---
regrasp_own:
  hand:
    spec: arduino:/dev/regrasp-hand
    # Each glove's own, from: regrasp hand limits
    fingers:
      thumb: {open_deg: 80, closed_deg: 100}

# Relative to the inventory. Until a model is delivered, sessions are calibrations.
# regrasp_model: models/hand-01.onnx
