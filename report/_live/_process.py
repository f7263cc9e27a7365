"""The window's process: frames come on standard input, and keys leave on standard output."""

import os
import pickle
import signal
import sys
import traceback
from contextlib import suppress
from queue import SimpleQueue
from threading import Thread
from typing import Any

from matplotlib import pyplot, rcParams

from ._figure import SIZE_IN, Frame, LiveFigure

_POLL_MS = 40
_Messages = SimpleQueue[tuple[str, Frame | None]]


def _receive(messages: _Messages) -> None:
    # Python cannot shut down while a thread is reading sys.stdin itself.
    with suppress(EOFError, pickle.UnpicklingError), os.fdopen(os.dup(0), "rb") as frames:
        while True:
            messages.put(pickle.load(frames))
    os._exit(0)  # The owner has gone.


def main() -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    rcParams["toolbar"] = "None"
    try:
        figure = pyplot.figure("fetnoise live", figsize=SIZE_IN)
    except Exception:  # Each toolkit has its own. The owner names the remedy.
        sys.exit(1)
    canvas, manager = figure.canvas, figure.canvas.manager
    if not (manager and canvas.required_interactive_framework):
        sys.exit(1)
    view, messages = LiveFigure(figure), _Messages()

    def on_key(event: Any) -> None:
        if event.key == " ":
            print("hold", flush=True)
        elif event.key == "r":
            view.rescale()
            print("restart", flush=True)
        elif event.key in ("q", "escape"):
            pyplot.close(figure)

    def update() -> None:
        while not messages.empty():
            status, frame = messages.get()
            try:
                view.say(status)
                if frame:
                    view.show(frame)
            except Exception:
                # The toolkit would stop the timer, and leave a stale spectrum that looks live.
                traceback.print_exc()
                os._exit(1)
            canvas.draw_idle()

    if manager.key_press_handler_id is not None:
        canvas.mpl_disconnect(manager.key_press_handler_id)
    canvas.mpl_connect("key_press_event", on_key)
    # There is nothing to keep, and Tk fails to tidy up a window that was destroyed from outside.
    canvas.mpl_connect("close_event", lambda _: os._exit(0))
    timer = canvas.new_timer(_POLL_MS)
    timer.add_callback(update)
    timer.start()
    Thread(target=_receive, args=(messages,), daemon=True).start()
    print("ready", flush=True)
    pyplot.show(block=True)


if __name__ == "__main__":
    main()
