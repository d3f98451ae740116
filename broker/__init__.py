"""How bytes travel: broker addresses, topics, msgpack frames, the batching MQTT link, the embedded broker."""
