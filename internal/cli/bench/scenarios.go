package bench

import (
	"context"
	"fmt"
	"slices"
)

// A step runs one scenario, adds its result to the report, and returns a summary.
type step struct {
	name string
	run  func(context.Context, *Report) (summary string, err error)
}

// RunFailovers disturbs three nodes under load, on a fresh cluster for each scenario, and measures
// what resumption costs. The options' Duration applies only to the saturation scenario.
func RunFailovers(ctx context.Context, o Options) (*Report, error) {
	steps := slices.DeleteFunc(o.allSteps(), func(s step) bool { return !o.picks(s.name) })
	if len(steps) == 0 {
		return nil, fmt.Errorf("no scenario matches %q", o.Only)
	}
	if err := o.needBobbin(ctx); err != nil {
		return nil, err
	}
	report := newReport()
	for i, s := range steps {
		o.logf("[%d/%d] %s", i+1, len(steps), s.name)
		summary, err := s.run(ctx, report)
		if err != nil {
			return nil, fmt.Errorf("%s: %w", s.name, err)
		}
		o.logf("  %s", summary)
	}
	report.Goals = slices.Concat(failoverGoals(report.Failovers), resumptionGoals(report.Resumptions), costGoals(report.Costs))
	return report, nil
}

func (o *Options) allSteps() (steps []step) {
	for _, s := range allScenarios() {
		steps = append(steps, step{s.name, func(ctx context.Context, report *Report) (string, error) {
			result, err := o.try(ctx, s)
			report.Failovers = append(report.Failovers, result)
			return fmt.Sprintf("longest pause %s; %s", formatDuration(result.Pause), result.Faults), err
		}})
	}
	for _, s := range allResumeScenarios() {
		steps = append(steps, step{s.name, func(ctx context.Context, report *Report) (string, error) {
			result, err := o.tryResuming(ctx, s)
			report.Resumptions = append(report.Resumptions, result)
			return fmt.Sprintf("longest pause %s; %s", formatDuration(result.Pause), result.Faults), err
		}})
	}
	for _, name := range []string{resumeCPU, resumeMemory} {
		steps = append(steps, step{name, func(ctx context.Context, report *Report) (string, error) {
			cost, err := o.measureCost(ctx, name)
			report.Costs = append(report.Costs, cost)
			return fmt.Sprintf("plain %s, resumable %s", cost.format(cost.Plain), cost.format(cost.Resumable)), err
		}})
	}
	return steps
}
