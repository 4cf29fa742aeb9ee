"""What a device tells its caregivers over MQTT. docs/telemetry.md is the schema."""
