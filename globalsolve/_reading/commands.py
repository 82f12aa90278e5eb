"""Dynare's statements that we pass over or refuse."""


def _words(text: str) -> frozenset[str]:
    return frozenset(text.split())


#: Seen where a name or an equation should be, these show that a `;` or an `end;` is missing.
SECTIONS = _words("""
    var varexo varexo_det parameters predetermined_variables model initval endval shocks
    steady_state_model stoch_simul
""")

SKIPPED_BLOCKS = _words("""
    conditional_forecast_paths deterministic_trends epilogue estimated_params
    estimated_params_bounds estimated_params_init estimated_params_remove filter_initial_state
    generate_irfs heteroskedastic_shocks histval init2shocks irf_calibration
    matched_irfs matched_irfs_weights matched_moments moment_calibration observation_trends
    optim_weights osr_params_bounds pac_target_info priors
    shock_groups shock_paths svar_identification
""")

SKIPPED = _words("""
    bvar_density bvar_forecast bvar_irf calib_smoother compilation_setup conditional_forecast
    data dsample dynasave dynatype
    evaluate_planner_objective extended_path external_function forecast histval_file
    initial_condition_decomposition markov_switching model_comparison
    model_diagnostics model_info model_options ms_compute_mdd ms_compute_probabilities
    ms_estimation ms_forecast ms_irf ms_simulation ms_variance_decomposition osr_params
    occbin_graph occbin_setup occbin_write_regimes
    perfect_foresight_setup perfect_foresight_with_expectation_errors_setup periods
    plot_conditional_forecast plot_shock_decomposition posterior_function
    print_bytecode_dynamic_model print_bytecode_static_model prior_function
    realtime_shock_decomposition rplot save_params_and_steady_state sbvar
    set_time shock_decomposition smoother2histval squeeze_shock_decomposition svar
    svar_global_identification_check trend_component_model unit_root_vars var_model varexobs
    varobs write_latex_dynamic_model write_latex_original_model write_latex_static_model
    write_latex_steady_state_model
""")

TRANSITIONS = _words("""
    occbin_solver simul perfect_foresight_solver perfect_foresight_with_expectation_errors_solver
""")
WITH_HORIZON = _words("occbin_setup occbin_solver perfect_foresight_setup simul")

#: They leave parameters at values that they find.
ESTIMATIONS = _words("""
    dynare_sensitivity estimation identification method_of_moments osr sensitivity
""")
#: Those of `SKIPPED` that may compute the steady state and keep it.
COMPUTATIONS = _words("""
    calib_smoother conditional_forecast extended_path forecast initial_condition_decomposition
    perfect_foresight_setup perfect_foresight_with_expectation_errors_setup
    realtime_shock_decomposition shock_decomposition
""")
NOTED = {
    "initval_file": "`initval_file` is not read, though it could change the steady state's guess.",
}

REFUSED = {
    "discretionary_policy": (
        "optimal policy under discretion is not supported. Write the planner's first-order "
        "conditions in the model block, or use `ramsey_model` for policy under commitment."
    ),
    **dict.fromkeys(
        ("pac_model", "var_expectation_model"),
        "PAC and VAR-based expectations are not supported. Write the expectations out.",
    ),
    "heterogeneity_dimension": "heterogeneous-agent blocks are not supported.",
}
#: Refusals that concern the equations, and so hold even after the first `stoch_simul`.
STRUCTURAL = _words("pac_model var_expectation_model")

#: Options of `stoch_simul` under which Dynare reports something other than we do.
REPORTING_OPTIONS = {
    "loglinear": "Dynare would report logarithms, but variables keep the units of the model block",
    "pruning": "simulations are unpruned unless you ask",
    "relative_irf": "impulse responses are not rescaled",
    "partial_information": "agents have full information",
    "hp_filter": "`moments` filters only with --hp, --correlations, --lags or --decompose",
    **dict.fromkeys(("one_sided_hp_filter", "bandpass_filter"), "moments are not filtered"),
}

#: MATLAB functions that draw, print or tidy up, and cannot change a model.
HARMLESS = _words("""
    addpath annotation area assert axes axis bar beep box cd clc clf close
    colorbar colormap contour datatomfile delete diary disp display drawnow dynare_version
    dyntable error exportgraphics fclose figure fill fopen format fprintf global grid hist
    histogram hold legend line mesh mkdir more orient pause pkg plot print printf rand randn
    rmpath rng save saveas scatter set set_dynare_seed sgtitle skipline sprintf subplot surf
    text tic title toc warning xlabel xlim xticks ylabel ylim yticks zlabel collect_latex_files
    write_latex_definitions write_latex_parameter_table write_latex_prior_table
    generate_trace_plots cla clock commandwindow cputime csvwrite date datetick dbclear dbstop
    dir dlmwrite echo fflush gca gcf home linkaxes ls make_ex_ newline path profile pwd rehash
    savefig shg suptitle ver version who whos writematrix xlswrite xline yline
""")
#: Functions of MATLAB's and Dynare's that, called for no result, may change any value.
SETS_EVERYTHING = _words("""
    dynare dynare_estimation dynare_identification dynare_sensitivity global_initialization
    homotopy2 keyboard load_params_and_steady_state osr ramsey_policy run set_parameters source
""")
