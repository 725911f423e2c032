# Named numbers that need no message of their own: a lab's sensors going in, and a stage's own values going out.

string[] names     # such as emg/soleus
string[] units     # one for each name
float64[] values   # one for each name
