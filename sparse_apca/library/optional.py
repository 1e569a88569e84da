"""Names that need an extra. Without it they still import, so that `help` and `import *` work."""

from importlib.util import find_spec
from typing import TYPE_CHECKING

if TYPE_CHECKING or find_spec("sklearn"):
    from sparse_apca.library.estimator import SparseAPCA as SparseAPCA
else:

    class SparseAPCA:
        """The scikit-learn transformer. It needs `pip install 'sparse-apca[sklearn]'`."""

        def __init__(self, *_: object, **__: object):
            raise ImportError("SparseAPCA needs scikit-learn. Run `pip install 'sparse-apca[sklearn]'`.")
