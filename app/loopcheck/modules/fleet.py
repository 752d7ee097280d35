"""All the modules that the program knows, and the links that they share."""

from weakref import WeakValueDictionary

from loopcheck import paths
from loopcheck.errors import InputError
from loopcheck.i18n import _
from loopcheck.link import open_files
from loopcheck.link.link import Link
from loopcheck.link.options import LinkOptions
from loopcheck.link.target import Target
from loopcheck.modules.events import EventLog
from loopcheck.modules.identity import Identity
from loopcheck.modules.module import Module
from loopcheck.modules.poller import Poller
from loopcheck.profiles.catalogue import Catalogue


class Fleet:
    def __init__(self, catalogue: Catalogue) -> None:
        open_files.allow_many()
        self.catalogue = catalogue
        self.events = EventLog(paths.log_folder())
        self.modules: list[Module] = []
        #: The connected modules, each with its poller.
        self.pollers: dict[Module, Poller] = {}
        self._links: WeakValueDictionary[Target, Link] = WeakValueDictionary()
        #: In a practice, the addresses of its simulated modules. No other may be used then.
        self.only_targets: set[Target] | None = None

    def require_allowed(self, target: Target) -> None:
        if self.only_targets is not None and target not in self.only_targets:
            raise InputError(_("A practice uses only its own simulated modules. End it first."))

    def link_to(self, target: Target) -> Link:
        """Return the shared link to an address. Each module that dials in gets a new link."""
        self.require_allowed(target)
        if target.dials_in:
            return Link(target)
        return self._links.get(target) or self._links.setdefault(target, Link(target))

    def add(
        self,
        where: Target | Link,
        *,
        unit: int | None = None,
        model: str | None = None,
        options: LinkOptions | None = None,
    ) -> Module:
        link = where if isinstance(where, Link) else self.link_to(where)
        module = Module(
            link, self.catalogue, self.events, self.modules, unit=unit, model=model, options=options
        )
        self.modules.append(module)
        return module

    def on_link(self, link: Link) -> list[Module]:
        return [module for module in self.modules if module.link is link]

    def find(self, target: Target, unit: int | None = None) -> Module | None:
        """The module at an address: that unit, or with no unit given, the first."""
        there = self.on_link(self.link_to(target))
        return next((m for m in there if unit is None or m.unit in (unit, None)), None)

    def with_identity(self, identity: Identity) -> Module | None:
        """Find the module with this serial number or MAC, at any address."""
        if not identity.mark:
            return None
        for module in self.modules:
            known = module.identity
            if known and known.mark == identity.mark and known.is_same(identity):
                return module
        return None

    def connect(self, module: Module) -> None:
        if module in self.pollers:
            self.pollers[module].wake()
        else:
            self.pollers[module] = Poller(module)

    def disconnect(self, module: Module) -> None:
        if poller := self.pollers.pop(module, None):
            poller.stop()
        module.forget_identity()
        self.release(module.link)

    def release(self, link: Link) -> None:
        """Close a link unless a connected module uses it.

        A module that dialled in keeps its connection: closing it would only make it redial.
        """
        if not link.target.dials_in:
            self._close_if_unused(link)

    def _close_if_unused(self, link: Link) -> None:
        if not any(module.link is link for module in self.pollers):
            link.close()

    def move(
        self, module: Module, where: Target | Link, *, alone: bool = False, proven: bool = False
    ) -> None:
        """Move an entry to a new address. Unless `alone`, the other units on its link move too.

        `proven` says that it has identified itself there.
        """
        old = module.link
        new = where if isinstance(where, Link) else self.link_to(where)
        if new is old:
            return
        movers = [module] if alone else self.on_link(old)
        for mover in movers:
            mover.set_link(new, proven=proven)
            if mover in self.pollers:
                self.pollers[mover].wake()
        if not self.on_link(old):
            old.close()

    def remove(self, module: Module) -> None:
        self.disconnect(module)
        self.modules.remove(module)
        self._close_if_unused(module.link)

    def close(self) -> None:
        for module in self.modules:
            self.disconnect(module)
            module.link.close()
