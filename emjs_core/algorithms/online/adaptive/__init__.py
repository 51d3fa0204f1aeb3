"""`adaptive` is `priced` for a network that does not keep to its predictions.

`priced` gives each slot of each machine a price: what it is likely to be worth to later jobs. It
places a job in the free capacity where its saving exceeds the price by the most, or else leaves it
on its device. It trusts its timetable, which goes wrong once jobs run late or servers slow down.
`adaptive` rebuilds that timetable at every release, from nothing but the simulator's events.

A *machine* is an uplink, a downlink or a server, and a *release* is a slot in which new jobs come.
A job's *operations* are its upload, its processing and its download. The package
`execution.simulator` explains the events and the start rules.

Between releases it only listens. `tracker` collects the events, and `algorithm` adjusts the slack
after each outcome. At a release it takes these steps, all within the kernel `admission.admit`.

1. It catches up (`active_jobs`). An *active job* is one that is offloaded and has no outcome yet.
   The events say which stage each has reached, and which servers are down.
2. It learns each machine's *pace*, the ratio of actual to predicted time, and the *spread* of
   single jobs around it (`pace`).
3. It predicts the load (`predicted_load`), by playing what is left of the active jobs through the
   queues at those paces.
4. It adjusts the new jobs (`admission`). Each processing time is scaled by its server's pace, and
   is followed by *slack*: a planned wait before the download, which lets the job run late and
   still meet its deadline. The slack is measured in standard deviations of the job's delay.
5. It updates the prices as `priced` does (`online.forecast`), and places each job in the capacity
   that the predicted load leaves free (`admission`). Those that it places become active jobs.

A job that is turned away is tried again at later releases, while its device can still wait
(`algorithm`). An assignment is never changed. `adaptive` runs under the start rule `ready`, so the
starts that it names only order the queues: an operation begins as soon as it can.

The class `online.policy.Policy` also uses steps 1 to 3, to build its observations.
"""

from emjs_core.algorithms.online.adaptive.algorithm import Adaptive

__all__ = ["Adaptive"]
