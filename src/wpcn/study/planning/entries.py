"""From the entries of a study's `allocators` to allocators, each with its optimum."""

import json
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

from pydantic import ValidationError

from wpcn.config.schema import AllocatorEntry, Study
from wpcn.config.schemes import merged_variables
from wpcn.errors import UserError, prefixed
from wpcn.model.settings import NEED_GAINS
from wpcn.problems import MODULES, NUMERICAL, OPTIMUM, Problem, problem_of
from wpcn.solvers.catalog import ALIASES, CATALOG
from wpcn.solvers.search import Search, with_options
from wpcn.study.allocators import Allocator, CompiledAllocator, ProblemAllocator, UserAllocator
from wpcn.study.metrics import NAME_AN_OPTIMUM
from wpcn.study.planning.functions import Role, UserInputs, find_function
from wpcn.study.planning.numerical import to_numerical
from wpcn.study.planning.objectives import NEEDS_A_FUNCTION, only_narrows, to_objective
from wpcn.study.user.functions import from_python
from wpcn.study.user.objectives import Objective


class Context(NamedTuple):
    """The study, objective and optimum that all entries at one point share."""

    study: Study  # with the settings of these entries, and without sweeps
    inputs: UserInputs
    objective: Objective | None
    optimum: AllocatorEntry | None  # as `choose_optimum` gives it


def choose_optimum(study: Study) -> AllocatorEntry | None:
    """Choose what the losses of a user's objective are against. A built-in one has its own.

    That is the key `optimum`. Otherwise it is `numerical`, with the options of the first entry
    `optimum` that has neither `fixed` nor settings.
    """
    if study.objective in MODULES:
        if study.optimum:
            raise UserError(
                f"optimum: this key is for your own objective, and we solve {study.objective} "
                "exactly. Remove it. To draw the optimum, list optimum among the allocators."
            )
        return None

    if study.optimum:
        if study.optimum.use == OPTIMUM:
            raise UserError(
                "optimum: it names itself. Give your function, or a built-in allocator."
            )
        if study.optimum.use == NUMERICAL and "fixed" in study.optimum.options:
            raise UserError(
                "optimum.options.fixed: that makes a scheme, and no optimum. Give it to an entry "
                "of allocators."
            )
        if study.optimum.realizations:
            raise UserError("optimum.realizations: every draw needs its optimum. Remove this key.")
        return study.optimum

    listed = [entry for entry in study.allocators if entry.use == OPTIMUM]
    if not listed:
        return None
    unfixed = [entry for entry in listed if entry.options.get("fixed") is None]
    if not unfixed:
        return AllocatorEntry(use=NUMERICAL)
    first = next((entry for entry in unfixed if not entry.settings), unfixed[0])
    return AllocatorEntry(use=NUMERICAL, options=first.options, label=first.label)


def to_allocator(entry: AllocatorEntry, context: Context) -> Allocator:
    """Resolve one entry, and the optimum that its losses are against."""
    objective = _objective_of(entry, context)
    problem = _problem_of(entry, context)
    optimum = _to_optimum(entry, problem, objective, context)

    method = _method_of_optimum(entry, problem, context) if entry.use == OPTIMUM else entry
    allocator = _resolve(method, "allocators", problem, objective, context)

    details = _details(entry)
    word = OPTIMUM if entry.use == OPTIMUM else allocator.use
    return replace(
        allocator,
        id=word + details,
        name=allocator.name if entry.use == OPTIMUM else allocator.name + details,
        realizations=entry.realizations,
        has_settings=bool(entry.settings),
        optimum=optimum,
        is_optimum=optimum is not None and _gives_same_answers(entry, allocator, optimum),
    )


def _objective_of(entry: AllocatorEntry, context: Context) -> Objective | None:
    """Return the objective with this entry's own variables, which may differ within a point."""
    variables = merged_variables(context.study, entry)
    if variables == context.study.variables:
        return context.objective
    study = context.study.model_copy(update={"variables": variables})
    return to_objective(study, context.inputs, reports_feasibility=True)


def _problem_of(entry: AllocatorEntry, context: Context) -> Problem:
    """Return the problem by which this entry is scored."""
    if context.objective:
        return Problem(context.objective.function.name, decisions=context.objective.decisions)

    problem = problem_of(context.study.objective)
    built_in = CATALOG.get(ALIASES.get(entry.use, entry.use))
    if built_in and built_in.objective and not problem.scores_all:
        return problem_of(built_in.objective)
    constants = {name: context.study.parameters[name] for name in problem.parameters}
    return replace(problem, parameters=constants)


def _to_optimum(
    entry: AllocatorEntry, problem: Problem, objective: Objective | None, context: Context
) -> Allocator | None:
    """Resolve the allocator that this entry's losses are against, if there is one."""
    method = AllocatorEntry(use=problem.optimum) if problem.optimum else context.optimum
    if method is None:
        return None

    optimum_id = f"the optimum of {problem.name}"
    if objective and context.objective and objective is not context.objective:
        if only_narrows(objective, context.objective):  # so it solves the study's own problem
            objective = context.objective
        else:
            optimum_id += _details(entry)
    key = "optimum" if context.study.optimum else "allocators"  # where the user wrote its options
    return replace(_resolve(method, key, problem, objective, context), id=optimum_id)


def _method_of_optimum(entry: AllocatorEntry, problem: Problem, context: Context) -> AllocatorEntry:
    """Return what the word `optimum` stands for in this entry, with the entry's own options."""
    _refuse_keys_of_functions(entry, "allocators")
    has_fixed = "fixed" in entry.options
    if problem.optimum and has_fixed:
        cause = NEEDS_A_FUNCTION.format(problem.name)
        raise UserError(f"allocators.options.fixed: {cause}, or remove this option.")
    if problem.optimum:
        return entry.model_copy(update={"use": problem.optimum})

    named_optimum = context.study.optimum
    if named_optimum and named_optimum.use != NUMERICAL and has_fixed:
        # Only `numerical` can hold a part of the decision.
        return entry.model_copy(update={"use": NUMERICAL})
    if named_optimum:
        options = named_optimum.options | entry.options
        return named_optimum.model_copy(update={"options": options, "label": entry.label})
    if context.optimum:
        return entry.model_copy(update={"use": NUMERICAL})
    raise UserError(f"allocators: optimum is unknown for {problem.name}. {NAME_AN_OPTIMUM}")


def _gives_same_answers(entry: AllocatorEntry, allocator: Allocator, optimum: Allocator) -> bool:
    # A user's function may learn, or draw. So it runs again wherever it is listed by its own name.
    if isinstance(allocator, UserAllocator) and entry.use != OPTIMUM:
        return False
    is_same_method = allocator.use == optimum.use and allocator.objective is optimum.objective
    return is_same_method and _as_text(allocator.options) == _as_text(optimum.options)


def _resolve(
    entry: AllocatorEntry, key: str, problem: Problem, objective: Objective | None, context: Context
) -> Allocator:
    """Make an allocator of the right kind. `key` is where the user wrote this entry."""
    study = context.study
    use = ALIASES.get(entry.use, entry.use)
    built_in = [*CATALOG, *ALIASES, OPTIMUM, NUMERICAL, *problem.allocators]
    if use not in built_in and ":" not in use:
        _refuse_allocator_of_other_problem(use, key)

    shared: dict[str, Any] = {"id": use, "use": use, "problem": problem, "objective": objective}
    role = Role(key, built_in, 1, ("rng", *NEED_GAINS, *problem.inputs))
    function = find_function(role, use, study, context.inputs, entry.depends_on, entry.options)
    if function:
        return UserAllocator(
            name=function.name,
            options=entry.options,
            function=function,
            per_instance=entry.per_instance,
            **shared,
        )

    _refuse_keys_of_functions(entry, key)
    if use == NUMERICAL:
        resolve = partial(_resolve_in_option, problem=problem, objective=objective, context=context)
        return to_numerical(entry, key, problem, objective, study.users or 0, resolve)
    with prefixed(f"{key}.options."):
        search = with_options(use, _search_of(use, study), entry.options)
    kind = CompiledAllocator if use in CATALOG else ProblemAllocator
    return kind(name=use, options=entry.options, search=search, **shared)


def _resolve_in_option(
    use: Any,
    keys: dict[str, Any],
    key: str,
    problem: Problem,
    objective: Objective | None,
    context: Context,
) -> Allocator:
    """Resolve an allocator that an option names. In Python, `use` may be the function itself."""
    if callable(use):
        function = from_python(use)
        use = f"{function.name}:option"
        context = context._replace(inputs=replace(context.inputs, functions={use: function}))
    try:
        entry = AllocatorEntry(use=use, **keys)
    except ValidationError as error:
        fault = error.errors()[0]
        raise UserError(f"{key}.{fault['loc'][0]}: {fault['msg']}.") from None
    return _resolve(entry, key, problem, objective, context)


def _search_of(use: str, study: Study) -> Search:
    """Return the study's tolerance, for a method that stops at one."""
    if use not in CATALOG or not CATALOG[use].iterative:
        return Search()
    if study.rtol:
        return Search(study.rtol, relative=True)
    return Search(study.atol or Search().tolerance, False, study.first_r_max_bps_hz)


def _refuse_allocator_of_other_problem(use: str, key: str) -> None:
    for problem in map(problem_of, MODULES):
        if use in problem.allocators:
            raise UserError(f"{key}: {use} needs `objective: {problem.name}`. Add that.")


def _refuse_keys_of_functions(entry: AllocatorEntry, key: str) -> None:
    for extra in "per_instance", "depends_on":
        if getattr(entry, extra):
            raise UserError(f"{key}: {extra} is for your own functions. Drop it from {entry.use}.")


def _details(entry: AllocatorEntry) -> str:
    """Write out what sets this entry apart from others of its method, as in "(atol=0.01)"."""
    details = [f"{name}={_as_text(entry.options[name])}" for name in sorted(entry.options)]
    if entry.per_instance:
        details.append("per instance")
    if entry.settings:
        details.append(entry.settings.model_dump_json())
    if entry.realizations:
        details.append(f"first {entry.realizations}")
    return f"({', '.join(details)})" if details else ""


def _as_text(option: Any) -> str:
    """Write an option so that equal texts mean equal options.

    In Python an option may be any object, and two of those may print alike.
    """
    if option is None or type(option) in (str, int, float, bool):
        return json.dumps(option)
    if type(option) in (list, tuple):
        items = ", ".join(map(_as_text, option))
        return f"[{items}]" if type(option) is list else f"({items})"
    if type(option) is dict:
        items = ", ".join(f"{_as_text(key)}: {_as_text(value)}" for key, value in option.items())
        return f"{{{items}}}"
    return f"<{type(option).__name__} {id(option):#x}>"
