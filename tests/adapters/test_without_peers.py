import subprocess
import sys

import pytest

from dhwproof import InputError
from dhwproof.adapters import from_abtem, from_py4dstem


def test_importing_the_adapters_imports_no_other_code():
    code = "import sys, dhwproof.adapters; assert not {'abtem', 'py4DSTEM'} & set(sys.modules)"
    subprocess.run([sys.executable, "-c", code], check=True)


def test_other_objects_are_refused():
    with pytest.raises(InputError, match="BlochWaves"):
        from_abtem(object(), 100)
    with pytest.raises(InputError, match="calculate_dynamical_structure_factors"):
        from_py4dstem(object(), None, 100)
