"""Giving a recording's channels their roles: as the user chose, or else by name and sensor."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from common.errors import InputError
from processing.dsp.channel_names import is_plain, likely_roles
from processing.dsp.method import ChannelRole, Method
from processing.dsp.signals import Signal

RoleChoices = Mapping[str, str | int | Sequence[str | int]]

_SITES = ("proximal", "distal")


@dataclass(frozen=True)
class UsedChannel:
    index: int
    name: str
    chosen_by: str
    """user (or their profile), name (or sensor), file order, or elimination."""
    delay_s: float
    sensor: str = ""


def assign_roles(
    method: Method, channels: Sequence[Signal], choices: RoleChoices
) -> dict[str, tuple[UsedChannel, ...]]:
    """Fill the method's roles, or refuse with a list of the channels.

    A choice is a name, `FILE:NAME`, or an index from 0 that runs on through all the files.
    """
    names = [role.name for role in method.roles]
    if set(_SITES) <= set(names):
        choices = _pulse_as_sites(channels, choices)
    for name in choices:
        if name not in names:
            raise InputError(f"{method.name} has no role {name!r}; allowed: {', '.join(names)}")
    assignment = _Assignment(channels)
    wanted = {name: _as_list(choice) for name, choice in choices.items()}
    free = [role for role in method.roles if not role.beside]
    bound = [role for role in method.roles if role.beside]
    reserved = {
        index
        for role in bound
        for choice in wanted.get(role.name, [])
        for index in channels_named(channels, choice)
    }
    for group, kept_back in ((free, reserved), (bound, set())):
        for role in group:
            assignment.take_choices(role, wanted.get(role.name, []))
        assignment.fill([role for role in group if role.name not in assignment.used], kept_back)
    for role in method.roles:
        if role.required and role.name not in assignment.used:
            raise assignment.refusal(f"{method.name} needs a channel in the role {role.name}")
    return {name: assignment.used[name] for name in names if name in assignment.used}


def _pulse_as_sites(channels: Sequence[Signal], choices: RoleChoices) -> RoleChoices:
    """In two steps, `pulse` names a channel of both files: the first file's is proximal."""
    pulse = _as_list(choices.get("pulse", ()))
    two_files = len({channel.source for channel in channels}) == len(_SITES)
    if len(pulse) != 1 or not two_files or any(site in choices for site in _SITES):
        return choices
    found = channels_named(channels, pulse[0])
    others = {role: choice for role, choice in choices.items() if role != "pulse"}
    return others | dict.fromkeys(_SITES, channels[found[0]].name if found else pulse[0])


def channels_named(channels: Sequence[Signal], choice: str | int) -> list[int]:
    """The indices that a choice could mean: by exact name, by name in any case, or as an index."""
    text = str(choice).strip()
    if isinstance(choice, str):
        for fold in (str, str.casefold):
            found = [
                index
                for index, channel in enumerate(channels)
                if fold(text) in map(fold, _spellings(channel))
            ]
            if found:
                return found
    return [index for index in range(len(channels)) if str(index) == text]


def _spellings(channel: Signal) -> tuple[str, ...]:
    """A reader may have split a column's heading into a name and a unit."""
    headings = (f"{channel.name}{form.format(channel.unit)}" for form in ("_{}", " ({})", " [{}]"))
    return (channel.name, channel.label, *headings)


def _as_list(choice: str | int | Sequence[str | int]) -> list[str | int]:
    listed = [choice] if isinstance(choice, str | int) else choice
    return [each for each in listed if each not in ("", None)]


@dataclass
class _Assignment:
    channels: Sequence[Signal]
    used: dict[str, tuple[UsedChannel, ...]] = field(default_factory=dict)

    def refusal(self, problem: str) -> InputError:
        listed = ", ".join(f"{i} {each.label}".strip() for i, each in enumerate(self.channels))
        return InputError(
            f"{problem}; choose from the channels: {listed or 'none'}", setting="roles"
        )

    def take_choices(self, role: ChannelRole, choices: Sequence[str | int]) -> None:
        if len(choices) > role.most:
            raise self.refusal(f"{role.name} takes at most {role.most}; found {len(choices)}")
        for choice in choices:
            matches = channels_named(self.channels, choice)
            if not matches:
                raise self.refusal(f"there is no channel {choice!r} for {role.name}")
            free = [index for index in matches if index in self._unused()]
            if not free:
                raise self.refusal(f"channel {choice!r} is chosen twice")
            free = self._in_partners_file(role, free) or self._beside(role, free) or free
            # A name that occurs once in each file: the sites take the files in order.
            in_turn = role.name in _SITES and len(self._sources(free)) == len(free)
            if len(free) > 1 and not in_turn:
                raise self.refusal(f"{len(free)} channels are named {choice!r}")
            self._give(role, free[:1], "user")

    def fill(self, roles: Sequence[ChannelRole], reserved: set[int]) -> None:
        for role in roles:
            self._fill_by_name(role, self._unused(reserved))
        for role in roles:
            if role.name in _SITES and role.name not in self.used:
                self._fill_by_file(role, self._unused(reserved))
        unfilled = [role for role in roles if role.required and role.name not in self.used]
        if len(unfilled) == 1:
            self._fill_by_elimination(unfilled[0], self._unused(reserved))

    def _fill_by_name(self, role: ChannelRole, free: list[int]) -> None:
        kind = role.name.removeprefix("distal_")
        free = self._beside(role, free)
        found = [index for index in free if kind in likely_roles(self.channels[index])]
        found = self._in_partners_file(role, found) or found
        if kind != role.name and "ecg" in self.used:
            # The second step's ECG lies in another file, where it has the first one's name.
            first = self.channels[self.used["ecg"][0].index]
            twins = [index for index in free if self.channels[index].name == first.name]
            found = [i for i in twins or found if self._is_other_step(i, first)]
        if kind == "ecg":  # any lead shows the same beats
            found = found[: role.most]
        elif len(found) > role.most:  # plain "carotid" before "ppg_carotid"
            found = [index for index in found if is_plain(self.channels[index], kind)]
        if 0 < len(found) <= role.most:
            self._give(role, found, "name")

    def _fill_by_file(self, role: ChannelRole, free: list[int]) -> None:
        sources = self._sources(range(len(self.channels)))
        if len(sources) != len(_SITES):
            return
        taken = self._sources([self.used[site][0].index for site in _SITES if site in self.used])
        source = next(each for each in sources if each not in taken)
        pulses = self._could_be("pulse", [i for i in free if self.channels[i].source == source])
        if len(pulses) == 1:
            self._give(role, pulses, "file order")

    def _fill_by_elimination(self, role: ChannelRole, free: list[int]) -> None:
        left = self._could_be("pulse" if role.name in _SITES else role.name, free)
        one_a_file = len(self._sources(left)) == len(left)
        if 0 < len(left) <= role.most and one_a_file:
            self._give(role, left, "elimination")

    def _could_be(self, kind: str, indices: list[int]) -> list[int]:
        return [i for i in indices if kind in (likely_roles(self.channels[i]) or {kind})]

    def _in_partners_file(self, role: ChannelRole, indices: list[int]) -> list[int]:
        partners = self.used.get(role.beside or "", ())
        sources = self._sources([each.index for each in partners])
        return [index for index in indices if self.channels[index].source in sources]

    def _beside(self, role: ChannelRole, indices: list[int]) -> list[int]:
        if role.beside is None or role.beside not in self.used:
            return indices
        partner = self.channels[self.used[role.beside][0].index]
        return [i for i in indices if self.channels[i].timeline == partner.timeline]

    def _is_other_step(self, index: int, first_ecg: Signal) -> bool:
        """A second ECG belongs to the second step only if it is in the distal pulse's own file."""
        source = self.channels[index].source
        distal = self.used.get("distal", ())
        return source != first_ecg.source and all(
            self.channels[each.index].source == source for each in distal
        )

    def _sources(self, indices: Sequence[int]) -> list[str]:
        return list(dict.fromkeys(self.channels[index].source for index in indices))

    def _unused(self, reserved: set[int] | None = None) -> list[int]:
        taken = {each.index for used in self.used.values() for each in used} | (reserved or set())
        return [index for index in range(len(self.channels)) if index not in taken]

    def _give(self, role: ChannelRole, indices: list[int], chosen_by: str) -> None:
        self.used[role.name] = self.used.get(role.name, ()) + tuple(
            UsedChannel(index, channel.label, chosen_by, channel.delay_s, channel.sensor)
            for index, channel in ((index, self.channels[index]) for index in indices)
        )
