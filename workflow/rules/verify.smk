probing = Stage(RUN, paths.PROBES)
verdicts = Stage(RUN, paths.CLAIMS)
origin = Stage(RUN, paths.PROVENANCE)
article = Stage(RUN, paths.REPORT)


rule probe:
    input:
        channels=probing.input("channels"),
    output:
        table=paths.PROBES,
    log:
        "logs/probe/{key}.log",
    priority: 2  # on a new machine, it compiles our solvers while `time` compiles the paper's
    resources:
        mem_mb=probing.mem_mb,
        runtime=probing.runtime,
    params:
        job=probing.job,
    script:
        "../../scripts/probe.py"


rule verify:
    input:
        aggregates=verdicts.input("aggregates"),
        probes=verdicts.input("probes"),
    output:
        claims=report(
            paths.CLAIMS,
            caption="../report/verdicts.rst",
            category="1. Verdicts",
            labels=verdicts.labels("file", "claims.json"),
        ),
        stamp=verdicts.stamp,
    log:
        "logs/verify.log",
    localrule: True
    params:
        job=verdicts.job,
    script:
        "../../scripts/verify.py"


rule provenance:
    input:
        aggregates=origin.input("aggregates"),
    output:
        record=report(
            paths.PROVENANCE,
            caption="../report/provenance.rst",
            category="4. Provenance",
            labels=origin.labels("file", "provenance.json"),
        ),
        stamp=origin.stamp,
    log:
        "logs/provenance.log",
    localrule: True
    params:
        job=origin.job,
    script:
        "../../scripts/provenance.py"


rule report:
    input:
        claims=paths.CLAIMS,
        provenance=paths.PROVENANCE,
        aggregates=article.input("aggregates"),
        png=article.input("png"),
        csv=article.input("csv"),
    output:
        page=paths.REPORT,
        stamp=article.stamp,
    log:
        "logs/report.log",
    localrule: True
    params:
        job=article.job,
    script:
        "../../scripts/report.py"


# The article without its figures, under the names of the first release. Only built on request.
rule verdict_page:
    input:
        claims=paths.CLAIMS,
    output:
        page="results/verdicts/{name,full|brief}.html",
    log:
        "logs/verdict_page/{name}.log",
    localrule: True
    script:
        "../../scripts/verdict_page.py"
