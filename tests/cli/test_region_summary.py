from types import SimpleNamespace

import overstory as ov
from overstory.cli.map_summary import add_regions
from overstory.cli.summary import Summary
from tests.segments import two_groups


def test_the_json_has_baselines_and_counts_examples_from_1_in_the_input(rng):
    table = two_groups(rng)
    found = ov.explain(ov.MDS().fit(table[["spend", "depth"]]), table, target="left")
    summary = Summary({"rows": 3000})
    every_tenth_row = SimpleNamespace(in_input=lambda rows: 10 * rows)
    add_regions(summary, found._analysis.atlas, every_tenth_row)
    region = summary.fields["regions"][1]
    assert region["examples"] == [10 * row + 1 for row in found.regions["examples"][1]] != []
    for key in ("share", "separate", "stability", "baseline"):
        assert region[key] == found.regions[key][1]
    assert (region["mix"], region["overall_mix"]) == ({"yes": 1}, {"yes": 0.6})
    assert summary.fields["regions_are_cuts"] is False
