import numpy as np
import pandas as pd
import pytest

from screener.models.catalogue import MODELS
from tests.models.andes_traces import FILE, REACTANCE_PU, RECORDS
from tests.models.one_machine import GENROU, faulted

pytestmark = pytest.mark.usefixtures("no_flat_run")


@pytest.mark.parametrize("name", RECORDS)
def test_a_model_agrees_with_andes(name, tmp_path, monkeypatch):
    theirs = pd.read_csv(FILE)

    def errors():
        """As shares of the range."""
        path = faulted(tmp_path, GENROU, *RECORDS[name], reactance_pu=REACTANCE_PU)
        ours = {"angle_deg": path.angle_deg[:, 0], "field_pu": path.signals["field_pu_1_1"]}
        wanted = {key: theirs[f"{name}_{key}"] for key in ours}
        return [np.abs(np.interp(theirs.time_s, path.time_s, ours[k]) - v).max() / np.ptp(v) for k, v in wanted.items()]

    # ANDES multiplies EXDC2's output by the speed.
    assert max(errors()) < (0.03 if name == "EXDC2" else 0.005)
    monkeypatch.delitem(MODELS, name)
    assert max(errors()) > 0.1
