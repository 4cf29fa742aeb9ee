"""Pages for caregivers. It knows devices only by what they publish over MQTT."""
