"""Every NAOqi call that Regrasp makes."""

import collections
import time

TYPE_CHECKING = False  # 2.7 has no typing
if TYPE_CHECKING:
    from typing import Any  # noqa: F401

PORT = 9559
MOST_LETTERS = 1000
SLOW = 6
"""Connecting, compiling a vocabulary and letting go take this many times the usual patience."""
_JOINTS = {"left": "LHand", "right": "RHand"}
_SPEED, _STIFFNESS = 0.15, 0.8  # shares of the most that the motor has
_NEAR, _TRAVEL_S = 0.05, 1.5  # a worn hand never quite arrives, so waiting has an end
_SUBSCRIBER = "Regrasp"
now_s = getattr(time, "monotonic", time.time)


class RobotError(Exception):
    """The robot cannot be used just now. The message says why."""


class Naoqi(object):
    """One connection to the robot, for one thread at a time. No call waits for ever."""

    CALLS = "describe say hush poll learn listen move arrived openness relax".split()
    _listener = None  # type: Naoqi | None

    def __init__(self, host, port, patience_s):
        # type: (str, int, float) -> None
        import qi

        qi.logging.setLevel(qi.logging.FATAL)  # it would write among the events on standard output
        self._patience_s, self._session = patience_s, qi.Session()
        self._services = {}  # type: dict[str, Any]
        self._moving = {}  # type: dict[str, tuple[float, float]]
        self._words = collections.deque(maxlen=8)  # type: collections.deque[Any]
        self._speech = self._event = None  # type: Any
        self._lost = False
        try:
            self._await(self._session.connect("tcp://%s:%d" % (host, port), _async=True), SLOW)
        except RobotError as error:
            self._session.close(_async=True)
            raise RobotError(
                "no NAOqi answers at %s:%d (%s). Check that the robot is on, and its address. "
                "A bridge needs nao.bridge = true." % (host, port, error)
            )

    def call(self, name, *arguments):
        # type: (str, *Any) -> Any
        if name not in self.CALLS:
            raise RobotError("there is no such call")
        return getattr(self, name)(*arguments)

    def describe(self):
        # type: () -> dict[str, str | None]
        """What a robot lacks, as a virtual one does, is None."""
        return {
            "speaks": self._call("ALTextToSpeech", "getLanguage"),
            "hears": self._try("ALSpeechRecognition", "getLanguage"),
            "life": self._try("ALAutonomousLife", "getState"),
        }

    def say(self, text):
        # type: (str) -> None
        """Only begins to: `poll` tells when it has been said."""
        self._speech = self._begin("ALTextToSpeech", "say", _plain(text))

    def hush(self):
        # type: () -> None
        self._speech = None
        self._call("ALTextToSpeech", "stopAll")

    def poll(self):
        # type: () -> tuple[bool, list[Any]]
        """Whether it is still speaking, and each [word, confidence] heard since the last poll."""
        self._try("ALMemory", "ping")
        if self._speech is not None and self._speech.isFinished():
            speech, self._speech = self._speech, None
            self._await(speech)
        heard = [self._words.popleft() for _ in range(len(self._words))]
        return self._speech is not None, [list(best[:2]) for best in heard if len(best or ()) > 1]

    def learn(self, *words):
        # type: (*str) -> bool
        """Set the words to listen for. False if this robot will not."""
        if not 0 < len(words) <= 8:
            raise RobotError("give one to eight words")
        vocabulary = [_plain(word) for word in words]
        self._try("ALSpeechRecognition", "unsubscribe", _SUBSCRIBER)  # left by a lost connection
        self._try("ALSpeechRecognition", "setAudioExpression", False)  # beeps pass for cues
        self._try("ALSpeechRecognition", "pause", True)
        try:
            try:
                begun = self._begin("ALSpeechRecognition", "setVocabulary", vocabulary, False)
                self._await(begun, SLOW)
            finally:
                self._try("ALSpeechRecognition", "pause", False)
            # The signal lasts only while its object is held.
            self._event = self._call("ALMemory", "subscriber", "WordRecognized")
            heard = self._words
            self._await(self._event.signal.connect(lambda words: heard.append(words), _async=True))
        except RobotError:
            if self._lost:
                raise
            return False
        return True

    def listen(self, wanted):
        # type: (bool) -> None
        if wanted:
            Naoqi._listener = self
            self._call("ALSpeechRecognition", "subscribe", _SUBSCRIBER)
        elif Naoqi._listener is self:  # a stale client must not deafen its successor
            Naoqi._listener = None
            self._try("ALSpeechRecognition", "unsubscribe", _SUBSCRIBER)

    def move(self, side, openness):
        # type: (str, float) -> None
        """Begin to move a hand toward 0, which is closed, or 1."""
        joint = _joint(side)
        if type(openness) not in (int, float) or not 0 <= openness <= 1:
            raise RobotError("openness is from 0 to 1")
        self._moving[side] = openness, now_s() + _TRAVEL_S
        # Each time, since another client may have let go of it.
        self._call("ALMotion", "setStiffnesses", joint, _STIFFNESS)
        self._call("ALMotion", "setAngles", joint, float(openness), _SPEED)

    def openness(self, side):
        # type: (str) -> float | None
        """None if the robot cannot tell."""
        angles = self._try("ALMotion", "getAngles", _joint(side), True)
        return float(angles[0]) if angles else None

    def arrived(self, side):
        # type: (str) -> bool
        goal, due_s = self._moving.get(side, (0.0, 0.0))
        openness = self.openness(side)
        return now_s() > due_s or (openness is not None and abs(openness - goal) < _NEAR)

    def relax(self, side):
        # type: (str) -> None
        """Let the hand finish its movement, and switch its motor off."""
        while not self.arrived(side):
            time.sleep(0.03)
        self._call("ALMotion", "setStiffnesses", _joint(side), 0.0)
        self._moving.pop(side, None)

    def close(self, opening=False):
        # type: (bool) -> None
        """Undo only what this connection did. Never raises."""
        try:
            if self._speech is not None:
                self.hush()
            for side in list(self._moving):
                if opening:
                    self.move(side, 1.0)
                self.relax(side)
            self.listen(False)
        except RobotError:
            pass
        self._session.close(_async=True)

    def _service(self, name):
        # type: (str) -> Any
        if name not in self._services:
            self._services[name] = self._await(self._session.service(name, _async=True), SLOW)
        return self._services[name]

    def _begin(self, service, method, *arguments):
        # type: (str, str, *Any) -> Any
        try:
            return getattr(self._service(service), method)(*arguments, _async=True)
        except (AttributeError, RuntimeError) as error:
            raise RobotError("%s.%s failed: %.200r" % (service, method, error))

    def _call(self, service, method, *arguments):
        # type: (str, str, *Any) -> Any
        begun = self._begin(service, method, *arguments)
        if self._lost:  # still sent, for a robot that comes round, but not waited for again
            raise RobotError("it does not answer")
        return self._await(begun)

    def _try(self, service, method, *arguments):
        # type: (str, str, *Any) -> Any
        try:
            return self._call(service, method, *arguments)
        except RobotError:
            if self._lost or not self._session.isConnected():
                raise
            return None

    def _await(self, future, times=1):
        # type: (Any, int) -> Any
        future.wait(int(1000 * times * self._patience_s))
        if not future.isFinished():
            self._lost = True
            raise RobotError("it does not answer")
        try:
            return future.value()
        except RuntimeError as error:
            raise RobotError(" ".join(str(error).split())[:200])


def _joint(side):
    # type: (str) -> str
    if side not in _JOINTS:
        raise RobotError("the side is left or right")
    return _JOINTS[side]


def _plain(text):
    # type: (Any) -> Any
    """NAOqi would obey a tag between backslashes, or after an escape character."""
    if not isinstance(text, type(b"".decode())) or len(text) > MOST_LETTERS:
        raise RobotError("give a text of at most %d letters" % MOST_LETTERS)
    text = "".join(" " if letter < " " or letter == "\\" else letter for letter in text)
    encoded = text.encode("utf-8", "replace")
    return encoded if str is bytes else encoded.decode("utf-8")  # type: ignore[comparison-overlap]
