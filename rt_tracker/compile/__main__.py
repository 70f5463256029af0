from .._cli import leave
from ._command import main

leave(main())
