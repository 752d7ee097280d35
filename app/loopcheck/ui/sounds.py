"""The loop check's three sounds, for someone who cannot see the screen."""

import io
import math
import shutil
import struct
import sys
import wave
from functools import cache
from pathlib import Path

from PySide6.QtCore import QProcess, QTimer
from PySide6.QtWidgets import QApplication

from loopcheck import paths
from loopcheck.checks.view import Sound
from loopcheck.errors import InputError
from loopcheck.files import make_folder, write_atomic

_RATE = 22050
#: Each note's pitch in Hz and length in s: a blip, a rising pair, and three low buzzes.
_NOTES: dict[Sound, tuple[tuple[float, float], ...]] = {
    "step": ((1050, 0.07),),
    "pass": ((1050, 0.11), (1570, 0.24)),
    "trouble": ((330, 0.22), (0, 0.07)) * 3,
}
_PLAYERS = ("afplay", "pw-play", "paplay", "aplay")
_BEEPS: dict[Sound, int] = {"step": 1, "pass": 2, "trouble": 4}


def wav_of(sound: Sound) -> bytes:
    samples: list[int] = []
    for pitch, length_s in _NOTES[sound]:
        count = round(length_s * _RATE)
        for at in range(count):
            fade, phase = min(1, at / 100, (count - at) / 100), math.tau * pitch * at / _RATE
            # The overtone carries a low note through a laptop's speaker.
            samples.append(round(18000 * fade * (math.sin(phase) + 0.5 * math.sin(3 * phase))))
    with io.BytesIO() as content:
        with wave.open(content, "wb") as file:
            file.setparams((1, 2, _RATE, 0, "NONE", ""))
            file.writeframes(struct.pack(f"<{len(samples)}h", *samples))
        return content.getvalue()


@cache
def _file_of(sound: Sound, home: Path) -> str:
    write_atomic(path := make_folder(home / "sounds") / f"{sound}.wav", wav_of(sound))
    return str(path)


def play(sound: Sound) -> None:
    """Play a sound with the system's own player. With no player, beep one, two or four times."""
    try:
        if sys.platform == "win32":
            import winsound

            flags = winsound.SND_FILENAME | winsound.SND_ASYNC
            winsound.PlaySound(_file_of(sound, paths.home()), flags)
            return
        if player := next(filter(None, map(shutil.which, _PLAYERS)), None):
            QProcess.startDetached(player, [_file_of(sound, paths.home())])
            return
    except (InputError, RuntimeError):
        pass
    for beep in range(_BEEPS[sound]):
        QTimer.singleShot(180 * beep, QApplication.beep)
