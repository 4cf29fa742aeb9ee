// The serial protocol. docs/firmware.md describes it; arduino.py is the other side.
#pragma once
#include <Arduino.h>
#include <util/crc16.h>

const uint8_t PROTOCOL_VERSION = 1;
const uint8_t REQUEST_SYNC = 0xA5;
const uint8_t REPLY_SYNC = 0x5A;

enum Command : uint8_t { HELLO = 1, FINGER, APPLY, MOVE, RESUME, EMG, EMG_SAMPLES };
enum Status : uint8_t { DONE = 0, STOPPED, NOT_SET_UP, REFUSED };
enum ApplyFlag : uint8_t { HOLD_ON_FAULT = 1, REMEMBER = 2 };

struct Frame {
  uint8_t sync, command, sequence;
  uint8_t detail;  // a finger's number, flags or, in a reply, the status
  uint16_t values[5];
  uint16_t crc;
};
static_assert(sizeof(Frame) == 16, "a frame has no padding");

// CRC-16/CCITT-FALSE over a struct whose last member is its `crc`.
template <typename Sealed> uint16_t crcOf(const Sealed &sealed) {
  const uint8_t *bytes = reinterpret_cast<const uint8_t *>(&sealed);
  uint16_t crc = 0xFFFF;
  for (uint8_t i = 0; i < sizeof sealed - 2; i++) crc = _crc_xmodem_update(crc, bytes[i]);
  return crc;
}

// Slide a frame-sized window along the stream. With no parser state, garbage has none to upset.
inline bool receive(uint8_t next, Frame &frame) {
  static Frame window;
  uint8_t *bytes = reinterpret_cast<uint8_t *>(&window);
  memmove(bytes, bytes + 1, sizeof window - 1);
  bytes[sizeof window - 1] = next;
  if (window.sync != REQUEST_SYNC || window.crc != crcOf(window)) return false;
  frame = window;
  window = Frame();
  return true;
}

inline void reply(Frame &frame) {
  frame.sync = REPLY_SYNC;
  frame.crc = crcOf(frame);
  // Waiting for room would let a babbling host hold up the safety checks.
  if (Serial.availableForWrite() >= int(sizeof frame)) {
    Serial.write(reinterpret_cast<uint8_t *>(&frame), sizeof frame);
  }
}
