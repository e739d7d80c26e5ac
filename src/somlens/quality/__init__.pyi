from ._distortion import distortion as distortion
from ._summary import summary as summary
from ._topographic_function import topographic_function as topographic_function
from ._topographic_product import topographic_product as topographic_product
from .errors import intrinsic_distance as intrinsic_distance
from .errors import quantization_error as quantization_error
from .errors import topographic_error as topographic_error
from .measure import Measure as Measure
