"""Training on a workstation: from labelled recordings to one ONNX file."""
