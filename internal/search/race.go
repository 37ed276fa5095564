package search

import (
	"cmp"

	"github.com/ptd/ptd/internal/model"
)

// race is the grid, with each candidate stopped as soon as it cannot win.
//
// All are fitted for one sweep, those near the lead for a few more, and so on until the last converge. Each
// lap begins again from the start. That adds half to the sweeps of the few that last, but no fit need be
// stored, and those that finish are exactly the grid's. Afterwards it looks closer around the winner.
type race struct{}

// lap is a number of sweeps, and how far behind the leader a candidate may then be and still go on.
type lap struct {
	sweeps int // 0 is to the end
	// margin is a share of the error that is at stake.
	margin float64
	// later is the work of the laps after it, as a multiple of its own. It serves only to estimate the time left.
	later float64
}

// laps allows four times the 2.5% by which winners on real data were behind after one sweep, and then narrows
// about as fast as fits settle.
var laps = []lap{{1, 0.1, 5}, {3, 0.04, 1.2}, {9, 0.015, 0.4}, {27, 0.005, 0.3}, {0, 0, 0}}

// raceState is that of one branch.
type raceState struct {
	// A grid too large for one round is raced in heats. Heat counts those begun.
	Heats int `json:"heats"`
	Heat  int `json:"heat"`
	// Running has the numbers of the heat's candidates that take the next Lap.
	Running []int `json:"running,omitempty"`
	Lap     int   `json:"lap"`
	// Leaders has the best that any heat had after each lap.
	Leaders []*Trial `json:"leaders"`
	Closer  closer   `json:"closer"`
}

func (race) countCandidates(c *Config) float64 {
	return c.countSettings()*float64(len(c.givenRidges())) + float64(c.countCloserCandidates())
}

func (race) begin(c *Config, b *Branch) int {
	ridges := c.givenRidges()
	if c.AutoRidge {
		ridges = []float64{b.StartRidge}
	}
	b.Grid = c.newGrid(b, ridges)
	perBranch := c.folds() * len(c.Sizes)
	heatSize := maxRoundFits / perBranch
	if c.Batch > 0 {
		heatSize = min(heatSize, c.Batch*(MaxRoundTasks/perBranch))
	}
	b.Race = &raceState{Heats: ceilDiv(b.Grid.candidates(), heatSize), Leaders: make([]*Trial, len(laps))}
	b.beginHeat()
	return b.Grid.candidates() + c.countCloserCandidates()
}

// beginHeat deals the candidates out in turn, so that every heat has good ones to measure the rest by.
func (b *Branch) beginHeat() {
	s := b.Race
	for number := s.Heat; number < b.Grid.candidates(); number += s.Heats {
		s.Running = append(s.Running, number)
	}
	s.Heat++
	s.Lap = 0
}

func (race) plan(c *Config, r *Round) []Task {
	mostBatches := MaxRoundTasks / (c.folds() * len(c.Sizes))
	var tasks []Task
	for _, b := range r.stage() {
		s := b.Race
		count := len(s.Closer.Candidates)
		sweeps := 0
		if s.Running != nil {
			count = len(s.Running)
			sweeps = laps[s.Lap].sweeps
		}
		if count == 0 {
			continue
		}
		size := max(c.batchSize(b.Size, count, sweeps), ceilDiv(count, mostBatches))
		for _, task := range c.batchTasks(b, count, size, sweeps) {
			if s.Running != nil && s.Lap > 0 {
				task.NewFits = 0
			}
			task.Seconds = c.lapSeconds(b.Size, task.Count, sweeps)
			tasks = append(tasks, task)
		}
	}
	return c.onEveryFold(r, tasks)
}

func (race) batch(b *Branch, task Task) model.Batch {
	s := b.Race
	if s.Running == nil {
		return model.Batch{Candidates: s.Closer.Candidates[task.First:][:task.Count]}
	}
	batch := model.Batch{Sweeps: laps[s.Lap].sweeps}
	for _, number := range s.Running[task.First:][:task.Count] {
		batch.Candidates = append(batch.Candidates, b.Grid.candidate(number))
	}
	return batch
}

func (race) absorb(c *Config, r *Round, done doneTasks) []Trial {
	trials := map[*Branch][]Trial{}
	var overall *Trial
	for _, b := range r.stage() {
		trials[b] = c.trialsOf(b, done.ofBranch(c, b, kindBatch)...)
		if leader := c.takeLead(b, trials[b]); leader != nil && leader.beats(overall) {
			overall = leader
		}
	}
	var ended []Trial
	for _, b := range r.stage() {
		switch {
		case trials[b] == nil:
		case b.Race.Running == nil:
			ended = append(ended, c.endLook(b, trials[b])...)
		default:
			ended = append(ended, c.endLap(r, b, trials[b], overall)...)
		}
	}
	return ended
}

// takeLead notes the best of a lap's trials. It returns the branch's leader, finished or not.
func (c *Config) takeLead(b *Branch, trials []Trial) *Trial {
	s := b.Race
	if s.Running == nil {
		return b.Best
	}
	for _, trial := range trials {
		c.offer(b, trial)
		if trial.beats(s.Leaders[s.Lap]) {
			s.Leaders[s.Lap] = &trial
		}
	}
	return b.lapLeader()
}

func (b *Branch) lapLeader() *Trial {
	leader := b.Race.Leaders[b.Race.Lap]
	if b.Best != nil && b.Best.beats(leader) {
		return b.Best
	}
	return leader
}

// endLap keeps running the candidates that can still win, and returns the trials of the rest.
// After a heat's last comes the next heat, or else the closer looks.
func (c *Config) endLap(r *Round, b *Branch, trials []Trial, overall *Trial) (ended []Trial) {
	s := b.Race
	var running []int
	for i, trial := range trials {
		if trial.Stopped() && !trial.failed() && c.staysInRace(r, b, &trial, overall) {
			running = append(running, s.Running[i])
		} else {
			ended = append(ended, trial)
		}
	}
	s.Running = running
	s.Lap++
	switch {
	case running != nil:
	case s.Heat < s.Heats:
		b.beginHeat()
	default:
		c.beginLooks(b)
	}
	return ended
}

// staysInRace allows the lap's margin behind the branch's leader. Under the rule 1se it also keeps what may end
// within a standard error of the overall leader. That error is uncertain too, so it allows two.
func (c *Config) staysInRace(r *Round, b *Branch, t, overall *Trial) bool {
	leader := b.lapLeader()
	margin := laps[b.Race.Lap].margin*c.atStake(b.Size)*leader.MSE() + c.unresolved(r)
	if t.MSE() <= leader.MSE()+margin {
		return true
	}
	behind := t.minus(overall)
	return c.Rule == RuleOneSE && behind.MSE() <= margin+2*behind.errorOfMean()
}

// atStake is the share of the error by which good fits can differ. Most of the rest is noise that none predicts.
// It is some times the variance of an unpenalized fit, which is the noise's for each parameter.
func (c *Config) atStake(size model.Size) float64 {
	times := 40.0
	if size.Rank == 1 { // with no other component to make up for its penalties, a fit moves far less
		times = 4
	}
	return min(1, times*float64(size.Parameters(c.shape()))/float64(c.Observed))
}

// lapSeconds estimates so many of a race's fits. Those that last are near the best, and in the first sweep
// they share most of their updates.
func (c *Config) lapSeconds(size model.Size, fits, sweeps int) float64 {
	if sweeps == 1 {
		return c.fitSeconds(size, fits, 1) / 3
	}
	typical := c.winnerSweeps(size)
	return c.fitSeconds(size, fits, min(cmp.Or(sweeps, typical), typical))
}

func (race) secondsLeft(c *Config, _ *Round, b *Branch) float64 {
	const usedShare = 0.4 // of the most candidates that the looks may take
	folds := float64(c.folds())
	looks := usedShare * folds * c.lapSeconds(b.Size, c.countCloserCandidates(), 0)
	wholeRace := func(candidates int) float64 { return folds * c.lapSeconds(b.Size, candidates, 1) * (1 + laps[0].later) }
	s := b.Race
	switch {
	case s == nil:
		return wholeRace(int(c.countSettings())) + looks
	case s.Running == nil:
		return looks * float64(s.Closer.looksLeft()) / mostLooks
	}
	laterLaps := 0.0
	if lap := laps[s.Lap]; lap.sweeps < c.winnerSweeps(b.Size) {
		laterLaps = folds * c.lapSeconds(b.Size, len(s.Running), lap.sweeps) * lap.later
	}
	laterHeats := float64(s.Heats-s.Heat) * wholeRace(b.Grid.candidates()/s.Heats)
	return laterLaps + laterHeats + looks
}

// ladderEnds passes over the automatic ladders, whose ends the race has looked beyond.
func (race) ladderEnds(c *Config, b *Branch, selected model.Setting) (ends []ladderEnd) {
	for m, chosen := range selected[0] {
		if end, atEnd := c.Modes[m].ladderEnd(chosen, b.Grid.Choices[m]); atEnd && c.Modes[m].Strengths != nil {
			ends = append(ends, end)
		}
	}
	return ends
}
