"""The simulator plays one draw of noise and faults, event by event.

A *draw* is one sample of what really happens, as opposed to the predictions that algorithms see.

An offloaded job has three *operations*: its upload, its processing and its download. Each runs on a
*machine*: an uplink, a server or a downlink. Machines are numbered in the order uplinks, downlinks,
servers. Time is counted in slots, and the simulator skips those in which nothing is due.

A job's *fate* says whether it was served, or else what stopped it. Its *outcome* is what the
algorithm hears: `on_time` if it was served, `local` if it failed early enough to meet its deadline
on its device, and otherwise `missed`.

There are three layers.

- `simulator.Simulator` is what an online algorithm runs on. Its `step` takes decisions and returns
  the next moment, with the jobs released then and the events since the last. It refuses a decision
  that comes too late, by `decision_rules`.
- `simulation_run.SimulationRun` is one draw under way. It turns ids into indices for the kernels,
  and their arrays back into events and results. A fixed plan is played on it directly.
- The kernels do the work, on the arrays that `state` describes.

The kernels' main loop is `stepping.advance`. An assignment puts a job's operations in their
machines' queues, by planned start (`machine_queues`). The clock then jumps to the next slot in
which a job or a machine needs attention (`event_queue`), and each such slot has these steps.

1. Operations end and free their machines. The job is then on time, has failed, or goes on to its
   next operation once its data has been forwarded.
2. A job whose deadline has passed fails.
3. `advance` may return here, so that an algorithm can hear the events and decide.
4. Each machine starts what it can from its queue. When an operation starts, `durations` settles
   when it will end, and whether a deadline, a lost link or an outage will cut it short.

The *start rule* says what an operation waits for, besides its job's previous operation and room on
its machine.

- `planned`: it waits for its planned start, and for all that are ahead of it in the queue.
- `early`: it waits for those ahead of it. A transfer also waits for its planned *window* to open,
  which is the span of slots in which the device is predicted to be in the planned *ring* (a band
  of distance, with a data rate of its own) of the access point.
- `ready`: as `early`, but nothing waits for a job that is not released yet, and a link passes over
  the transfers that cannot start now.
"""
