"""The article's Jinja template. Its own words state no result: those come from the run.

It is kept in a module so that an edit rebuilds the page.
"""

TEMPLATE = """\
{% macro verdict(text) %}<b class="{{ text|replace(' ', '-') }}">{{ text }}</b>{% endmacro %}

{% macro claims(heading, chosen) %}
{% if chosen %}<h3>{{ heading }}</h3>{% endif %}
{% for claim in chosen %}
<div class="claim" id="claim-{{ claim.id }}">
  <p>{{ claim.claim }} <code class="quiet">{{ claim.id }}</code></p>
  <p class="verdict">{{ verdict(claim.verdict) }}
    {{ claim.condition or "" }}
    {% if claim|tried %}
    <a class="quiet" href="#readings" style="display: block">
      {% if claim|turned %}Differs under {{ claim|turned|length }} of
      {% else %}The same under {% endif %}{{ claim|tried|length|count("other reading") }}</a>
    {% endif %}
  </p>
  <details><summary>Evidence and rule</summary>
    <p>{{ claim.evidence }}</p>
    <p><i>Rule.</i> {{ claim.rule }}</p>
  </details>
</div>
{% endfor %}
{% endmacro %}

{% macro study(figure) %}
{% set caption, numbers = figure.caption, figure.numbers %}
<div class="study" id="study-{{ figure.name }}">
<figure>
  <img alt="{{ caption.title }}" width="{{ figure.size_px[0] }}" height="{{ figure.size_px[1] }}"
    src="{{ figure.png_uri }}">
  <figcaption>
    <p><b>{{ figure.tag }}. {{ caption.title }}.</b> {{ caption.text }}</p>
    <p class="quiet">{{ figure.how }}</p>
  </figcaption>
</figure>
<details class="screen"><summary>The numbers</summary>
  <p class="quiet">
    {% if numbers.rows|length < numbers.total %}The first {{ numbers.rows|length }} of {% endif %}
    {{ numbers.total|count("row") }}, rounded. Every digit is in
    {% if figure.csv_uri %}
    <a download="{{ figure.name }}.csv" href="{{ figure.csv_uri }}">{{ figure.name }}.csv</a>.
    {% else %}
    <code>figures/{{ figure.name }}.csv</code>, which is too long for this page.
    {% endif %}
  </p>
  <div class="scroll numbers" tabindex="0"><table>
    <thead><tr>{% for name in numbers.header %}<th>{{ name }}</th>{% endfor %}</tr></thead>
    {% for row in numbers.rows %}
    <tr>{% for cell in row %}<td>{{ cell }}</td>{% endfor %}</tr>
    {% endfor %}
  </table></div>
</details>
</div>
{% endmacro %}

{% set paper = "A Low-Complexity Algorithm for Throughput Maximization in Wireless Powered "
  ~ "Communication Networks" %}
{% set title = "A reproduction of “" ~ paper ~ "”" if judged
  else "Time allocation in a wireless powered network" %}
<!doctype html>
<html lang="en">
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<title>{{ title }}</title>
<style>{{ css|safe }}</style>

<h1>{{ title }}</h1>
{% if judged %}
<p class="quiet">The paper is by Sun, Zhu, Shen, Li and Zhong. This page is independent of them,
  and was written by one run of <code>wpcn</code>.</p>
{% endif %}
{% if left_out %}
<p class="note">Out of date, and so left out: {{ left_out|listed }}. Run the workflow again with the
  same targets and configuration, and then make this report.</p>
{% endif %}

{% if judged %}
<p id="summary">We rebuilt the paper's Algorithm 1, which shares a frame between charging K users
  and
  hearing them so that the worst user's rate is highest, and its baseline, Ju and Zhang's ellipsoid
  method, and scored both against a certified optimum. {{ summary|join(" ") }}</p>
<nav>
  <a href="#verdicts">Verdicts</a> <a href="#figures">Figures</a> <a href="#readings">Readings</a>
  <a href="#errors">Errors in the paper</a> <a href="#limits">Our limits</a>
  {% if provenance %}<a href="#provenance">Provenance</a>{% endif %}
</nav>

<h2 id="verdicts">Verdicts</h2>
<p class="terms"><b>ε</b> is the accuracy at which a method stops: the paper's is 10⁻³. We take it
  as
  the absolute tolerance of every stopping rule, so “within ε” means at most ε bps/Hz below the
  optimum, however small that is. <b>Loss</b> is the share of the optimum that a method misses.
  A <b>draw</b> is one realization of the channels. User i has the rate
  R<sub>i</sub> = τ<sub>i</sub>·log₂(1 + γ<sub>i</sub>τ₀/τ<sub>i</sub>), where τ₀ is the share of
  the
  frame for charging, τ<sub>i</sub> its slot, and γ<sub>i</sub> its channel's strength. R̄ is a
  trial value of the common rate. Bars, ± and ranges after a number are 95% intervals.</p>
{{ claims("The paper's claims", judged|rejectattr("source", "eq", "ours")|list) }}
{{ claims("Our own questions", judged|selectattr("source", "eq", "ours")|list) }}
{% for reason, group in not_run|groupby("evidence") %}
<p class="quiet">Not run: {{ group|map(attribute="id")|listed }}. {{ reason }}</p>
{% endfor %}
{% elif figures %}
<p id="summary">This page shows {{ figures|map(attribute="name")|listed }}, and no verdict on the
  paper that <code>wpcn</code> reproduces.</p>
<p class="terms">A <b>draw</b> is one realization of the channels, and K the number of users.
  <b>Loss</b> is the share of the certified optimum that a method misses, by its own objective.
  <b>ε</b> is the absolute tolerance at which an iterative method stops. Bars are 95% intervals.</p>
{% elif not left_out %}
<p id="summary">No study is switched on.</p>
{% endif %}

{% if judged or figures %}<h2 id="figures">Figures</h2>{% endif %}
{% for figure in figures %}
{{ study(figure) }}
{% else %}
{% if judged %}<p>This report's targets include no current figure.</p>{% endif %}
{% endfor %}

{% if judged %}
<h2 id="readings">Readings</h2>
<p>The paper leaves some things open. A reading is another way to settle one of them. By default we
  follow the printed text, and choose only where it is silent.</p>
{% if readings %}
{% set touched = [] %}
{% for claim in judged if claim|tried %}{{ touched.append(claim) or "" }}{% endfor %}
<div class="scroll" tabindex="0"><table>
  <thead><tr><th>Reading</th>
    {% for claim in touched %}<th><a href="#claim-{{ claim.id }}">{{ claim.id }}</a></th>
  {% endfor %}
  </tr></thead>
  <tr><th>The default</th>
    {% for claim in touched %}<td>{{ verdict(claim.verdict) }}</td>{% endfor %}
  </tr>
  {% for name in readings %}
  <tr><td>{{ name }}</td>
    {% for claim in touched %}
    <td>{% if name in claim|turned %}{{ verdict(claim.readings[name]) }}
      {% else %}{{ "the same" if name in claim|tried else claim.readings.get(name, "–") }}
  {% endif %}
    </td>
    {% endfor %}
  </tr>
  {% endfor %}
</table></div>
<p class="quiet">A dash marks a reading that does not bear on the claim.</p>
{% else %}
<p>This run judged no other reading.</p>
{% endif %}
{% for figure in reading_figures %}
{{ study(figure) }}
{% endfor %}

<h2 id="errors">Errors in the paper</h2>
<p>None of them changes the problem, or the idea of Algorithm 1.</p>
<ol>
<li><b>Lemma 2 needs R̄ &lt; γτ₀/ln 2.</b> No slot carries a higher rate, so the iteration has no
  fixed point from that rate on. {{ measured.get("limit", "") }}
<li><b>Its contraction is not uniform.</b> At an SNR of z the factor is z/((1 + z)·ln(1 + z)). That
  tends to 1 in a deep fade, where a small step says little about the slot's error.
  {{ measured.get("factor", "") }}
<li><b>Lemma 2's equation has τ<sub>i</sub>[n] on both sides.</b> This is a misprint: the left side
  is τ<sub>i</sub>[n + 1].
<li><b>Line 9 of Algorithm 1 has +ε for −ε.</b> As misprinted, it overlaps the stop of line 12.
<li><b>The appendix takes R<sub>i</sub> to be strictly concave in (τ₀, τ<sub>i</sub>).</b> It is
  linear along rays from the origin. {{ measured.get("concave", "") }}
<li><b>An absolute accuracy asks nothing where the optimum is below it.</b> Zero throughput then
  meets it. {{ measured.get("coarse", "") }}
<li><b>The printed bisection need not end.</b> Inexact slots can close its bracket on an R̄ that
  misses line 12, so we give each loop a limit. {{ measured.get("endless", "") }}
</ol>

<h2 id="limits">Our limits</h2>
<ul>
<li>We have the paper's text, but neither its images nor its data. So we check claims and not
  pixels,
  and the points on the axes are our choice.
<li>The ellipsoid method is our reconstruction, made without the full text of Ju and Zhang's paper.
  Another implementation may be faster or slower. Both methods go through the same compiler.
<li>Times depend on the machine. Compare their ratios, or the counted operations: each is one update
  of one unknown in the innermost loop. Another CPU may also round otherwise, and send the ellipsoid
  method down another path.
<li>A verdict is about the draws and settings that are stated under the figures. It is no proof.
</ul>
{% elif timed %}
<p class="quiet">Times depend on the machine, so compare their ratios.</p>
{% endif %}

{% if provenance %}
<h2 id="provenance">Provenance</h2>
<dl>
  <dt>Commit</dt>
  <dd>{% if provenance.commit %}<code>{{ provenance.commit }}</code>{% else %}Unknown{% endif %}
    {{- ", with uncommitted changes" if provenance.get("uncommitted_changes") else "" }}</dd>
  <dt>Seed</dt><dd>{{ provenance.seed }}</dd>
  {% for cpu, jobs in provenance.timed_jobs|groupby("cpu") %}
  <dt>Timed on</dt><dd>{{ cpu }}: {{ jobs|map(attribute="study")|listed }}</dd>
  {% endfor %}
  <dt>Versions</dt><dd>{{ provenance.versions.items()|map("join", " ")|join(", ") }}</dd>
  <dt class="screen">Settings</dt>
  <dd class="screen"><a download="provenance.json" href="{{ provenance_uri }}">provenance.json</a>
    has the whole configuration as used.</dd>
</dl>
{% endif %}
</html>
"""
