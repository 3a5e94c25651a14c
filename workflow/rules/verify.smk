rule probe:
    input:
        channels=[file for _, files in needs.probed_points(PLAN) for file in files],
    output:
        table=needs.PROBES,
    log:
        "logs/probe/{key}.log",
    threads: 1
    resources:
        mem_mb=memory(lambda w: needs.probe_mb(PLAN)),
        runtime=growing(lambda w: 4 * resources.BASE_MIN),
    params:
        points=lambda w: needs.probed_points(PLAN),
        draws=needs.PROBED_DRAWS,
        code=plan.code("claims.probes"),
    script:
        "../../scripts/probe.py"


rule verify:
    input:
        aggregates=list(needs.aggregates(PLAN).values()),
        probes=lambda w: inputs_of("results/claims.json", needs.probes(PLAN)),
    output:
        claims="results/claims.json",
        page=report(
            "results/verdicts/full.html",
            caption="../report/verdicts.rst",
            category="1. Verdicts",
            labels={"page": "Every claim, with its evidence and rule"},
        ),
        brief="results/verdicts/brief.html",
    log:
        "logs/verify.log",
    localrule: True
    threads: 1
    params:
        studies=list(needs.aggregates(PLAN)),
        reference=needs.reference_digest(),
        code=plan.code("claims.verify"),
    script:
        "../../scripts/verify.py"


rule provenance:
    input:
        aggregates=lambda w: inputs_of(
            "results/provenance.json", [each.aggregate for each in PLAN.studies.values()]
        ),
    output:
        record=report(
            "results/provenance.json",
            caption="../report/provenance.rst",
            category="4. Provenance",
            labels={"file": "provenance.json"},
        ),
    log:
        "logs/provenance.log",
    localrule: True
    threads: 1
    params:
        studies=list(PLAN.studies),
        # The report embeds parameters in a script, which a user's < could end.
        config=PLAN.config.model_dump_json(exclude_none=True).replace("<", r"\u003c"),
        code=plan.code("stages.provenance"),
    script:
        "../../scripts/provenance.py"
