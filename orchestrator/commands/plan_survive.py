"""`antlab plan survive`."""

from orchestrator.commands.plan_options import SurviveOptions
from orchestrator.planning.deadline import check_time_limit
from orchestrator.planning.optical import planning, reading
from orchestrator.planning.optical.problem import build_problem
from orchestrator.schema.mapping import MappingResult
from topologies.errors import InputError
from topologies.loading.layers import read_layers
from topologies.model import Network
from topologies.quantities import parse_count


def plan_survive(physical: str | Network, logical: str | Network, options: SurviveOptions) -> MappingResult:
    check, spans, figure, seed = options.check, options.spans, options.figure, options.seed
    if check and options.method:
        raise InputError("--check judges a mapping and --method searches for one; leave one of them out")
    check_time_limit(options.time_limit)
    limit = None
    if options.wavelengths is not None:
        limit = parse_count(str(options.wavelengths), "--wavelengths", least=1, most=1_000_000)
    if figure:
        # It loads matplotlib, which a plan with no figure should not wait for.
        from orchestrator.results.figures import layer_maps

        layer_maps.check_name(figure)
    fibres, links = read_layers(physical, logical, seed, physical_format=options.format, logical_format=options.format)
    bundles, span_notes = reading.read_spans(spans, fibres) if spans else (None, [])
    problem = build_problem(fibres, links, options.against or ("span" if spans else "link"), bundles, limit)
    lightpaths, mapping_notes = reading.read_mapping(check, fibres, links) if check else (None, [])
    if lightpaths is None:
        result = planning.plan_survival(problem, options.method or "auto", options.time_limit, seed)
    else:
        result = planning.check_mapping(problem, lightpaths, options.time_limit)
    notes = [f"{layer.name}: {note}" for layer in (fibres, links) for note in layer.notes]
    document: MappingResult = {
        "schema": reading.MAPPING_SCHEMA,
        "physical": fibres.name,
        "logical": links.name,
        "seed": seed,
        **result,
        "notes": list(dict.fromkeys([*notes, *span_notes, *mapping_notes])),
    }
    if figure:
        layer_maps.save(figure, fibres, links, document)
    return document
