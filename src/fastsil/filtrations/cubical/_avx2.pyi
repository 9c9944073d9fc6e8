from fastsil.filtrations.cubical._portable import BarList as BarList
from fastsil.filtrations.cubical._portable import Sweep as Sweep
from fastsil.filtrations.cubical._portable import euler_steps as euler_steps
