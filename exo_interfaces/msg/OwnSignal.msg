# The phase or plan of a stage from another package: the fields of its dataclass, by name.

std_msgs/Header header
CycleStamp stamp

string[] number_names   # an array's elements are NAME.0, NAME.1 and so on, and a table's NAME.ROW.COLUMN
string[] number_types   # bool, int or float, for each of them
float64[] numbers
string[] text_names
string[] texts

Channels channels   # what the stage logged in this step
