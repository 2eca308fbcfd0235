"""The published figures for the public nets and logs, through the command line."""

import json

import pytest

from tests.cli.running import tpn, tpn_json
from tests.shared import SHARED, needs_shared

pytestmark = needs_shared


def summarised(model, log):
    flags = ("--log", f"data/logs/{log}", "--ties", "recorded", "--summary")
    status, report = tpn_json(model, *flags, cwd=SHARED)
    assert status < 2 and report["summary"]["not_optimal"] == 0
    return report


def label_figures(report):
    return tuple(report["summary"][key] for key in ("traces", "label_fitting", "edits"))


@pytest.mark.parametrize(
    ("model", "log", "figures"),
    [
        ("models/helpdesk.pnml", "pm4py_helpdesk.xes.gz", (4_580, 3_929, 751)),
        ("models/sepsis.pnml", "apromore_Sepsis.xes.gz", (1_050, 700, 467)),
        ("data/nets/pm4py_running-example.pnml", "pm4py_running-example.xes", (6, 6, 0)),
        ("data/nets/pm4py_a12.pnml", "pm4py_a12f0n05.xes.gz", (1_000, 966, 65)),
    ],
)
def test_label_figures(model, log, figures):
    assert label_figures(summarised(model, log)) == figures


def test_road_fines():
    report = summarised("models/road_fines.tpn", "road_fines.xes.gz")
    (log,) = report["logs"]
    assert label_figures(report) == (150_370, 146_773, 3_896)
    assert (log["conforming"], log["fitting_time_cost"]) == (98_894, 1_635_727)
    late = {
        label: figures["fitting_late"]
        for label, figures in log["activities"].items()
        if figures["fitting_late"]
    }
    assert late == {"Send Fine": 47_819, "Insert Date Appeal to Prefecture": 83, "Appeal to Judge": 20}


_BY_ESTIMATE = "by order_estimated_delivery_date: order_purchase_timestamp -> order_delivered_customer_date"


@pytest.mark.parametrize(
    ("log", "deadline", "figures"),
    [
        (
            "olist_orders.csv",
            "[0, 14d]: order_purchase_timestamp -> order_delivered_customer_date",
            (2_779, 1_186, 106),
        ),
        ("olist_orders.csv", _BY_ESTIMATE, (3_643, 322, 106)),
        ("olist_orders.csv", _BY_ESTIMATE + " { end_of_day }", (3_691, 274, 106)),
        ("servicenow_incidents.csv", "[0, 1d]: opened_at -> resolved_at", (3, 24, 40)),
    ],
)
def test_tables_with_a_row_for_each_case_need_no_flag(tmp_path, log, deadline, figures):
    (model := tmp_path / "model.tpn").write_text(f"net Desk {{ deadline promise {deadline} }}")
    report = tpn_json(model, "--log", SHARED / "data/logs" / log, "--summary")[1]
    counts = report["logs"][0]["deadlines"]["promise"]
    assert (counts["met"], counts["late"], counts["unmet"]) == figures


def test_road_fines_cases():
    done = tpn("check", SHARED / "data/road_fines_cases.tpn")
    assert done.returncode == 1
    assert done.stdout.endswith("RoadFines: 204 of 300 traces conform (68.0 %), delay cost 3,318 d\n")


@pytest.mark.parametrize(
    "pair",
    [
        ("impo_fig2.net", "impo_fig2.pnml"),
        ("impo_fig5.net", "impo_fig5.pnml"),
        ("impo_ifip.net", "tina37_ifip_t.pnml"),
    ],
)
def test_same_net_in_two_formats(pair):
    first, second = (
        json.loads(tpn("compile", SHARED / "data/nets" / name, "--to", "json").stdout) for name in pair
    )
    assert first["transitions"] and first["initial"] == second["initial"]
    by_name = (
        {transition["name"]: transition for transition in net["transitions"]} for net in (first, second)
    )
    assert next(by_name) == next(by_name)


@pytest.mark.parametrize(
    ("model", "logs"),
    [
        ("data/nets/pm4py_running-example.pnml", "pm4py_running-example.{}"),
        ("models/road_fines.tpn", "pm4py_roadtraffic100traces.{}"),
        ("data/nets/pm4py_running-example.pnml", "pm4py_receipt.{}.gz"),
    ],
)
def test_same_log_in_two_formats(model, logs):
    def cases(form):
        flags = ("--log", f"data/logs/{logs.format(form)}", "--ties", "recorded")
        traces = tpn_json(model, *flags, cwd=SHARED)[1]["traces"]
        return {trace["name"]: (trace["cost"], trace["events"]) for trace in traces}

    from_xes = cases("xes")
    assert from_xes and from_xes == cases("csv")
