"""YAML as plain data in which every value stays text, so that the routers NO and 010 keep their names."""

from typing import Any

import yaml

from topologies.decoding import DEEPEST_NESTING, Source, check_depth
from topologies.errors import InputError
from topologies.readers.parsing.document import Place

MOST_ALIASED_VALUES = 1_000_000
MOST_ALIASED_CHARACTERS = 100 * 2**20

# The loader in C is much faster, but PyYAML can be installed without it.
_LOADER = getattr(yaml, "CSafeLoader", yaml.SafeLoader)
_NULL, _MERGE = "tag:yaml.org,2002:null", "tag:yaml.org,2002:merge"


def parse(source: Source) -> tuple[Any, yaml.Node]:
    """The data, and the tree of nodes in which `line_of` finds a line. No tag is ever acted on."""
    try:
        _check_size(source)
        trees = [tree for tree in yaml.compose_all(source.text, _LOADER) if tree.tag != _NULL]
    except yaml.MarkedYAMLError as error:
        source.line = error.problem_mark.line + 1 if error.problem_mark else 0
        if "nesting depth" in str(error.problem):
            # Newer versions of libyaml look ahead, and stop at a limit of their own.
            check_depth(DEEPEST_NESTING + 1)
        raise InputError(f"not valid YAML: {error.problem}{_hint(source)}") from None
    except InputError:
        raise
    except (yaml.YAMLError, ValueError) as error:
        raise InputError(f"not valid YAML: {str(error).splitlines()[0]}") from None
    if len(trees) != 1:
        source.line = trees[1].start_mark.line + 1 if trees else 0
        raise InputError(f"a YAML file must hold one document, not {len(trees)}")
    data = _plain(source, trees[0])
    source.line = 0
    return data, trees[0]


def line_of(tree: yaml.Node, place: Place) -> int:
    """The line of the value at `place`, or of the nearest one around it."""
    line = tree.start_mark.line
    for step in place:
        if isinstance(tree, yaml.SequenceNode) and isinstance(step, int):
            start = tree = tree.value[step]
        elif isinstance(tree, yaml.MappingNode) and (found := [pair for pair in tree.value if pair[0].value == step]):
            start, tree = found[0]
        else:
            break
        line = start.start_mark.line
    return line + 1


def _hint(source: Source) -> str:
    if "{{" in source.text or "{%" in source.text:
        return "; if this is a template, give the file that it produces"
    return "; indent with spaces, not tabs" if "\n\t" in source.text else ""


def _check_size(source: Source) -> None:
    """Measure the document as it would be with every alias written out, before anything is built."""
    # For each anchor: its values, its characters, and its levels.
    anchors: dict[str, tuple[int, int, int]] = {}
    # For each collection that is open: its anchor, the two counts at its start, and the deepest level in it.
    around: list[list[Any]] = [[None, 0, 0, 0]]
    values = characters = aliased_values = aliased_characters = 0
    for event in yaml.parse(source.text, _LOADER):
        source.line = event.start_mark.line + 1 if event.start_mark else 0
        depth = len(around) - 1
        if isinstance(event, yaml.CollectionStartEvent):
            anchors.pop(event.anchor or "", None)
            around.append([event.anchor, values, characters, depth := depth + 1])
            values += 1
        elif isinstance(event, yaml.CollectionEndEvent):
            anchor, values_before, characters_before, depth = around.pop()
            anchors[anchor] = values - values_before, characters - characters_before, depth - len(around) + 1
        elif isinstance(event, yaml.ScalarEvent):
            anchors[event.anchor or ""] = 1, len(event.value), 0
            values, characters = values + 1, characters + len(event.value)
        elif isinstance(event, yaml.AliasEvent):
            if event.anchor not in anchors:
                raise InputError(f"the alias *{event.anchor} needs a finished value marked &{event.anchor} above it")
            more_values, more_characters, levels = anchors[event.anchor]
            values, aliased_values = values + more_values, aliased_values + more_values
            characters, aliased_characters = characters + more_characters, aliased_characters + more_characters
            depth += levels
            if aliased_values > MOST_ALIASED_VALUES or aliased_characters > MOST_ALIASED_CHARACTERS:
                raise InputError(
                    f"the aliases repeat more than the limit of {MOST_ALIASED_VALUES} values "
                    f"or {MOST_ALIASED_CHARACTERS >> 20} MiB of text"
                )
        check_depth(depth)
        around[-1][3] = max(around[-1][3], depth)


def _plain(source: Source, node: yaml.Node) -> Any:
    if isinstance(node, yaml.ScalarNode):
        return None if node.tag == _NULL else node.value
    if isinstance(node, yaml.SequenceNode):
        return [_plain(source, item) for item in node.value]
    merged: dict[str, Any] = {}
    own: dict[str, Any] = {}
    for key, child in node.value:
        value = _plain(source, child)
        source.line = key.start_mark.line + 1
        if not isinstance(key, yaml.ScalarNode):
            raise InputError(f"a key must be a single value{_hint(source)}")
        if key.tag == _MERGE:
            for other in value if isinstance(value, list) else [value]:
                if not isinstance(other, dict):
                    raise InputError("<< must be followed by an alias of a mapping")
                merged = other | merged
        elif key.value in own:
            raise InputError(f"the key {key.value!r} is given twice")
        else:
            own[key.value] = value
    return merged | own
