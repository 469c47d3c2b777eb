"""One session on a server: what the single and the vector environment share."""

import contextlib
import copy
from typing import Any

from .connection import Fields, Target
from .errors import ConsensusGymError, NoAnswerError, ResetNeededError, ServerError
from .link import Link, acquire
from .scenario import inline

_CLOSE_SECONDS = 1.0
_LOST = ("unknown_session", "worker_died")


class Session:
    """If the session is closed, or lost to expiry, a restart or a fork, the next reset opens a new one."""

    def __init__(self, target: Target, make: Fields) -> None:
        self._target = target
        self._make = {"op": "make", **make}
        self._start_afresh()
        try:
            self._open()
        except BaseException:
            self.close()
            raise

    def _start_afresh(self) -> None:
        self._link: Link | None = None
        self._id: str | None = None
        self._closed = False
        # The id and frame of a change that got no answer, and so may or may not have run.
        self._unanswered: tuple[str, bytes] | None = None

    def reset(self, seed: int | list[int], options: dict[str, Any] | None, **more: Any) -> Fields:
        # Minari reads this option and passes it on.
        options = {key: value for key, value in (options or {}).items() if key != "minari_autoseed"}
        request = {"op": "reset", "seed": seed, "options": options or None, **more}
        if "patch" in options:
            request["options"] = {**options, "patch": inline(options["patch"], self._target.timeout)}
        if self._id and self._link and self._link.usable:
            try:
                return self.change(request)
            except ServerError as error:
                if error.code not in _LOST:
                    raise
        self._open()
        return self.change(request)

    def patch(self, patch: dict[str, Any]) -> None:
        self.change({"op": "patch", "patch": inline(patch, self._target.timeout)})

    def change(self, request: Fields) -> Fields:
        """After a timeout, the same call is a safe retry. Any other but a reset could skip a step unseen."""
        link = self._live_link()
        request = {**request, "session": self._id}
        earlier = self._unanswered
        if earlier and link.pack(request, earlier[0]) == earlier[1]:
            request_id, frame = earlier
            earlier = None
        elif earlier and request["op"] != "reset":
            raise ResetNeededError("The last call got no answer. Repeat it, or reset.", "needs_reset")
        else:
            request_id = link.next_id()
            frame = link.pack(request, request_id)
        # Set first, so that it outlasts a KeyboardInterrupt too.
        self._unanswered = request_id, frame
        try:
            reply = link.send(frame, request_id)
        except ConsensusGymError as error:
            if not isinstance(error, NoAnswerError):
                self._unanswered = earlier
            raise
        self._unanswered = None
        return reply

    def ask(self, op: str) -> Fields:
        return self._live_link().ask({"op": op, "session": self._id})

    def clone(self) -> "Session":
        twin = copy.copy(self)
        twin._id = self.ask("clone")["session"]
        twin._link = self._live_link().share()
        return twin

    def close(self) -> None:
        """Never fails: a session that cannot be reached expires by itself."""
        self._drop()
        self._closed = True

    def __del__(self) -> None:
        # At interpreter exit the modules that this needs may be gone.
        with contextlib.suppress(Exception):
            self.close()

    def __getstate__(self) -> Fields:
        """A pickle holds the recipe and not the episode, so it can go to another process or machine."""
        return {"_target": self._target, "_make": self._make, "spaces": self.spaces}

    def __setstate__(self, state: Fields) -> None:
        self.__dict__.update(state)
        self._start_afresh()

    def __deepcopy__(self, memo: dict[int, Any]) -> "Session":
        return self.clone() if self._id else copy.copy(self)

    def _open(self) -> None:
        self._drop()
        link = self._link = acquire(self._target)
        link.greet()
        wishes = {"fixedInfoKeys": True} if "fixedInfoKeys" in link.features else {}
        #: The reply to `make`.
        self.spaces = link.ask({**self._make, **wishes})
        self._id, self._closed = self.spaces["session"], False

    def _drop(self) -> None:
        link, session = self._link, self._id
        self._link = self._id = self._unanswered = None
        if link is None:
            return
        try:
            if session:
                link.close_session(session, _CLOSE_SECONDS)
        finally:
            link.release()

    def _live_link(self) -> Link:
        if self._closed:
            raise ServerError("The environment is closed. A reset opens it again.", "unknown_session")
        if self._id is None or self._link is None or self._link.inherited:
            raise ResetNeededError(
                "This environment has no episode in this process. Reset it.", "needs_reset"
            )
        return self._link
