extends: [recommended]
telemetry: off
rules:
  # The licence is the owner's to choose.
  info-license: off
  info-license-strict: off
