package workflows

import (
	"math/rand/v2"
	"slices"
	"testing"
	"time"

	"github.com/ptd/ptd/internal/wire"
)

// simulation is a cluster with one first-come queue, as on a server with neither priority nor fairness.
type simulation struct {
	slots            int
	random           *rand.Rand
	now              time.Duration
	jobs             []*simulatedJob
	queued, running  []simulatedTask
	longestQueueSeen int
}

// simulatedJob never runs out of tasks.
type simulatedJob struct {
	pace
	pending, done int
}

type simulatedTask struct {
	job                 *simulatedJob
	width               int
	queued, began, ends time.Duration
}

const simulatedTaskTime = 5 * time.Second

// advance runs for so many tasks' times. It first sets the counts to zero.
func (s *simulation) advance(taskTimes int) {
	s.longestQueueSeen = 0
	for _, job := range s.jobs {
		job.done = 0
	}
	for until := s.now + time.Duration(taskTimes)*simulatedTaskTime; s.now < until; {
		for _, job := range s.jobs {
			for ; job.pending < job.window(); job.pending++ {
				s.queued = append(s.queued, simulatedTask{job: job, width: job.window(), queued: s.now})
			}
		}
		for len(s.queued) > 0 && len(s.running) < s.slots {
			task := s.queued[0]
			s.queued = s.queued[1:]
			task.began = s.now
			task.ends = s.now + simulatedTaskTime/2 + time.Duration(s.random.Int64N(int64(simulatedTaskTime)))
			at, _ := slices.BinarySearchFunc(s.running, task, func(a, b simulatedTask) int { return int(a.ends - b.ends) })
			s.running = slices.Insert(s.running, at, task)
		}
		s.longestQueueSeen = max(s.longestQueueSeen, len(s.queued))
		ended := s.running[0]
		s.running = s.running[1:]
		s.now = ended.ends
		ended.job.pending--
		ended.job.done++
		ended.job.noteTask(ended.width, wire.Timing{Waited: ended.began - ended.queued, Took: ended.ends - ended.began})
	}
}

func TestAJobFillsTheClusterWithAShortQueueAndSharesIt(t *testing.T) {
	for _, slots := range []int{1, 2, 8, 64, 1000} {
		first, second := &simulatedJob{}, &simulatedJob{}
		s := simulation{slots: slots, random: rand.New(rand.NewPCG(1, 2)), jobs: []*simulatedJob{first}}
		s.advance(50)
		s.advance(50)
		if least := slots * 50 * 9 / 10; first.done < least {
			t.Errorf("%d slots did %d tasks, want at least %d", slots, first.done, least)
		}
		if most := slots/2 + 4; s.longestQueueSeen > most {
			t.Errorf("%d slots had a queue of %d, want at most %d", slots, s.longestQueueSeen, most)
		}

		s.jobs = append(s.jobs, second) // which gets no help from probes here
		s.advance(100)
		s.advance(50)
		if first.done > 2*second.done || second.done > 2*first.done {
			t.Errorf("on %d slots equal jobs did %d and %d tasks, want within 2:1", slots, first.done, second.done)
		}
	}
}

func TestTheWindowNarrowsWhenTheClusterShrinks(t *testing.T) {
	job := &simulatedJob{}
	s := simulation{slots: 200, random: rand.New(rand.NewPCG(3, 4)), jobs: []*simulatedJob{job}}
	s.advance(50)
	s.slots = 4
	s.advance(200)
	if job.window() > 10 {
		t.Errorf("the window is %d for 4 slots, want at most 10", job.window())
	}
}
