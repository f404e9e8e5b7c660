"""New names for variables, outcomes, labels and options, and what follows from them."""

import ast
import reprlib
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, Self, TypeVar

from expensive_mo.definition import shape
from expensive_mo.definition.keys import Holds
from expensive_mo.definition.schema import Schema
from expensive_mo.definition.syntax import _TOKEN, _WORDS, parse, spelled
from expensive_mo.definition.values import Value, column_name
from mo_core.errors import InputError, suggest

Held = TypeVar("Held")

_CONSTANTS = ("True", "False", "None")


@dataclass(frozen=True)
class Renaming:
    """All of its changes apply at once, so two names can be swapped.

    Attributes:
        names: By old name, the new one.
        options: By a variable's new name, and then by an old option as text, the new option.
    """

    names: Mapping[str, str] = field(default_factory=dict)
    options: Mapping[str, Mapping[str, str]] = field(default_factory=dict)

    @classmethod
    def of(cls, given: object) -> Self:
        """From such as {"T": "temperature", "solvent": {"thf": "THF"}}."""
        if not isinstance(given, Mapping):
            raise InputError(f"Give each old name with its new one, not {reprlib.repr(given)}.")
        names, options = {}, {}
        for old, new in given.items():
            if isinstance(new, Mapping):
                options[old] = {str(option): _option(its) for option, its in new.items()}
            else:
                names[old] = column_name(new)
        return cls(names, options)

    def to_data(self) -> dict[str, Any]:
        """The inverse of `of`."""
        return {**self.names, **{name: dict(each) for name, each in self.options.items() if each}}

    def __bool__(self) -> bool:
        return bool(self.to_data())

    def then(self, later: "Renaming") -> "Renaming":
        """The one renaming that leads from each earlier name to the latest."""
        options = {later.name(name): each for name, each in self.options.items()}
        for name, each in later.options.items():
            options[name] = _chained(options.get(name, {}), each)
        return Renaming(_chained(self.names, later.names), options)

    def due_in(self, schema: Schema) -> "Renaming":
        """The changes whose old names the schema still has."""
        names = {old: new for old, new in self.names.items() if old in names_in(schema)}
        options = {}
        for variable in schema.variable_names:
            known = [*map(str, _options_of(schema, variable))]
            own = self.options.get(new := names.get(variable, variable), {})
            options[new] = {old: its for old, its in own.items() if old in known}
        return Renaming(names, options)

    def between(self, old: Schema, new: Schema) -> "Renaming":
        """The changes whose old name only the first schema has, and new name only the second."""
        names = _leading(self.names, names_in(old), names_in(new))
        options = {}
        for variable in old.variable_names:
            if (name := names.get(variable, variable)) in new.axes:
                before, after = _options_of(old, variable), _options_of(new, name)
                options[name] = _leading(self.options.get(name, {}), before, after)
        return Renaming(names, options)

    def lines(self) -> list[str]:
        """A line for each change."""
        names = [f"{old!r} becomes {new!r}" for old, new in self.names.items()]
        return names + [
            f"the option {old!r} of {name!r} becomes {new!r}"
            for name, each in self.options.items()
            for old, new in each.items()
        ]

    def name(self, old: str) -> str:
        """What a name becomes."""
        return self.names.get(old, old)

    def value(self, variable: str, old: Value) -> Value:
        """What a value becomes. The variable has its old name."""
        return self.options.get(self.name(variable), {}).get(str(old), old)

    def keys(self, by_name: Mapping[str, Held]) -> dict[str, Held]:
        """The same values under their new names. What once had such a name gives way."""
        taken = {self.names[name] for name in by_name if name in self.names}
        kept = [name for name in by_name if name in self.names or name not in taken]
        return {self.name(name): by_name[name] for name in kept}

    def settings(self, params: Mapping[str, Value]) -> dict[str, Value]:
        """A design under the new names."""
        return self.keys({name: self.value(name, value) for name, value in params.items()})

    def schema(self, old: Schema) -> Schema:
        """The schema under the new names. A former option may be merged into a present one."""
        self._check(old)
        given = old.arguments()
        for section in shape.SECTIONS:
            given[section.name] = [*map(self._part, given[section.name])]
        given |= self._study_keys(given)
        former = {}
        for variable in given["variables"]:
            for name, options in old.former_choices.items():
                if self.name(name) == variable.name:
                    renamed = dict.fromkeys(self.value(name, option) for option in options)
                    former[variable.name] = [o for o in renamed if o not in variable.choices]
        outcomes = [*map(self.name, old.former_outcomes)]
        return Schema(**given, former_outcomes=outcomes, former_choices=former)

    def file(self, data: Mapping[str, Any]) -> dict[str, Any]:
        """What a TOML file says, under the new names."""
        renamed = dict(data) | self._study_keys(data)
        for section in shape.SECTIONS:
            holds = {key.name: key.holds for kind in section.kinds for key in kind._keys()}
            entries = {
                name: {k: self._held(holds.get(k, "other"), v, name) for k, v in entry.items()}
                for name, entry in data[section.name].items()
            }
            renamed[section.name] = self.keys(entries)
        return renamed

    def text(self, text: str) -> str:
        """An expression under the new names. The rest of it stays as it was written."""
        tree = parse(text)
        leaves = [node for node in ast.walk(tree) if isinstance(node, ast.Name | ast.Constant)]
        leaves.sort(key=lambda node: node.col_offset)
        tokens = [token for token in _TOKEN.finditer(text) if _is_leaf(token.lastgroup, token[0])]
        new = self._spellings(text, tree)
        for node, token in reversed([*zip(leaves, tokens, strict=True)]):
            if node in new:
                before, after = text[: token.start()], text[token.end() :]
                # In not`a b`and, the backticks are all that parts the name from the words.
                gaps = [" " * end.isalnum() for end in (before[-1:], after[:1])]
                text = before + gaps[0] + new[node] + gaps[1] + after
        return text

    def _spellings(self, text: str, tree: ast.expr) -> dict[ast.expr, str]:
        """The new text of each name and option that changes."""
        nodes, new = list(ast.walk(tree)), dict[ast.expr, str]()
        called = [node.func for node in nodes if isinstance(node, ast.Call)]
        for node in nodes:
            if isinstance(node, ast.Name) and node not in called:
                if node.id in self.names:
                    new[node] = spelled(self.names[node.id])
                elif node.id in self.names.values():
                    raise InputError(f"{text!r} uses {node.id!r} already. Choose another name.")
            sides = [node.left, *node.comparators] if isinstance(node, ast.Compare) else []
            for side in sides:
                if isinstance(side, ast.Name) and self.options.get(self.name(side.id)):
                    new |= self._compared(text, side, sides)
        return new

    def _compared(
        self, text: str, variable: ast.Name, sides: list[ast.expr]
    ) -> dict[ast.expr, str]:
        """The new text of the options that stand next to a variable in a comparison."""
        own, place = self.options[self.name(variable.id)], sides.index(variable)
        new: dict[ast.expr, str] = {}
        for side in [*sides[:place][-1:], *sides[place + 1 :][:1]]:
            for node in side.elts if isinstance(side, ast.List | ast.Tuple) else [side]:
                if isinstance(node, ast.Name) and self.options.get(self.name(node.id)) != own:
                    raise InputError(
                        f"{text!r} compares {variable.id!r} with {node.id!r}. "
                        "Rename the option of both at once."
                    )
                if isinstance(node, ast.Constant):
                    option = str(node.value)
                    if option not in own and isinstance(node.value, float):  # 2 is parsed as 2.0
                        option = option.removesuffix(".0")
                    if option in own:
                        new[node] = _in_quotes(own[option])
        return new

    def _part(self, part: Any) -> Any:
        given = {k.argument: self._held(k.holds, v, part.name) for k, v in part._given().items()}
        return replace(part, name=self.name(part.name), **given)

    def _study_keys(self, given: Mapping[str, Any]) -> dict[str, Any]:
        keys = [key for key in shape.STUDY_KEYS if given.get(key.name)]
        return {key.name: self._held(key.holds, given[key.name]) for key in keys}

    def _held(self, holds: Holds, value: Any, variable: str = "") -> Any:
        match holds:
            case "name":
                return self.name(value)
            case "names":
                return [*map(self.name, value)]
            case "expression":
                return self.text(value)
            case "expressions":
                return [*map(self.text, value)]
            case "choices" | "levels" if not isinstance(value, Mapping):
                return [self.value(variable, option) for option in value]
            case "choices" | "costs" | "by_option":  # a scenario has its settings by name
                return {
                    self.value(variable, option): self.keys(its) if isinstance(its, dict) else its
                    for option, its in value.items()
                }
        return value

    def _check(self, schema: Schema) -> None:
        known = names_in(schema)
        for old in self.names:
            if old not in known:
                raise InputError(f"The study has no name {old!r}. {suggest(old, known)}")
        if twice := _repeated([*map(self.name, known)]):
            raise InputError(f"The name {twice!r} is taken. Choose another.")
        variables = {self.name(name): name for name in schema.variable_names}
        computing = (*schema.gates.values(), *schema.formulas.values())
        for name, changes in self.options.items():
            if name not in variables:
                raise InputError(f"The study has no variable {name!r}. {suggest(name, variables)}")
            options = [*map(str, _options_of(schema, old := variables[name]))]
            if changes and not options:
                raise InputError(f"{name!r} holds numbers, which cannot be renamed.")
            for option in changes:
                if option not in options:
                    hint = suggest(option, options)
                    raise InputError(f"{name!r} has no option {option!r}. {hint}")
            # Merging must not change what is active in a trial, or what is computed for it.
            if not any(old in each.names for each in computing):
                options = options[: len(options) - len(schema.former_choices.get(old, ()))]
            if twice := _repeated([changes.get(option, option) for option in options]):
                raise InputError(f"{name!r} has the option {twice!r} already. Choose another.")


def names_in(schema: Schema) -> list[str]:
    """Every name that can be changed."""
    return [
        *schema.variable_names,
        *schema.scenario_settings,
        *schema.outcome_names,
        *schema.labels,
    ]


def renamable(schema: Schema) -> list[dict[str, Any]]:
    """Every name that can be changed, with those of its options that can."""
    options = {name: [*map(str, _options_of(schema, name))] for name in schema.axes}
    return [{"name": name, "options": options.get(name, [])} for name in names_in(schema)]


def _options_of(schema: Schema, name: str) -> list[Value]:
    """The options that are names, former ones last. Ordered numbers are quantities."""
    axis, variable = schema.axes[name], schema.variables[schema.variable_names.index(name)]
    if not axis.categories:
        return list(axis.labels)
    present = getattr(variable, "choices", None) or getattr(variable, "levels", ())
    return [*present, *schema.former_choices.get(name, ())]


def _option(new: object) -> str:
    if not isinstance(new, str) or not new.strip():
        raise InputError(f"An option's new name must be text that is not blank, not {new!r}.")
    return new


def _chained(first: Mapping[str, str], second: Mapping[str, str]) -> dict[str, str]:
    both = {old: second.get(new, new) for old, new in first.items()} | dict(second)
    return {old: new for old, new in both.items() if old != new}


def _leading(
    changes: Mapping[str, str], before: Sequence[Value], after: Sequence[Value]
) -> dict[str, str]:
    first, second = set(map(str, before)), set(map(str, after))
    gone, come = first - second, second - first
    return {old: new for old, new in changes.items() if old in gone and new in come}


def _repeated(names: list[str]) -> str | None:
    return next((name for i, name in enumerate(names) if name in names[:i]), None)


def _is_leaf(kind: str | None, text: str) -> bool:
    """Whether a token becomes a name or a constant in the tree."""
    if kind == "name":
        return text in _CONSTANTS or text not in (*_WORDS, "AND", "OR", "NOT")
    return kind in ("quoted", "text", "number")


def _in_quotes(option: str) -> str:
    quotes = next((pair for pair in ("''", '""') if pair[0] not in option), "“”")
    return quotes[0] + option + quotes[1]
